// What Streamlit leaves undone for screen readers.
if (!window.eporaAccess) {
  const mend = () => {
    // A widget's label is Markdown, and its name for a screen reader is that Markdown as written.
    for (const each of document.querySelectorAll('[aria-label*="\\\\"]')) {
      const label = each.getAttribute("aria-label");
      const spoken = label.replace(/\\([!-/:-@[-`{-~])/g, "$1").replace(/\u2060/g, "");
      if (spoken !== label && each.dataset.spoken !== label) each.setAttribute("aria-label", (each.dataset.spoken = spoken));
    }
    const links = document.querySelector(".st-key-navigation");
    links?.setAttribute("role", "navigation");
    for (const link of links?.querySelectorAll("a") ?? []) {
      link.setAttribute("aria-current", Boolean(link.closest('[class*="-current"]')));
    }
  };
  window.eporaAccess = new MutationObserver(mend);
  window.eporaAccess.observe(document.body, { subtree: true, childList: true, attributeFilter: ["aria-label"] });
  mend();
}
