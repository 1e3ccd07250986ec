// Everything from the user arrives as JSON strings, which Typst sets as they are and never reads as markup.
#let report = json("report.json")
#let grey = rgb("#555c66")
#let teal = rgb("#0b6e75")
#set document(title: report.title)
#set text(size: 10.5pt, lang: "en", hyphenate: false)
#set page(paper: "us-letter", margin: (x: 1.7cm, top: 1.4cm, bottom: 1.7cm), footer: context text(8.5pt, grey)[
  #report.stamp #h(1fr) #counter(page).display("1 of 1", both: true)
])
#show heading: set block(above: 1.4em, below: 0.8em)
#set table(stroke: (_, _) => (bottom: 0.4pt + luma(200)), inset: (x: 4pt, y: 3.5pt))

#let small(words) = text(9pt, grey, words)
// A column's share of the page follows its longest cell or heading word. Long labels wrap, and numbers never do.
#let width((heading, ..cells)) = {
  let longest = calc.max(..(heading.split(" ") + cells).map(words => words.clusters().len()))
  (calc.min(longest, 26 + calc.quo(longest, 4)) + 3) * 1fr
}
#let draw(parts, level) = for part in parts {
  if part.kind == "bullets" {
    list(..part.items)
  } else if part.kind == "steps" {
    enum(..part.items)
  } else if part.kind == "heading" {
    heading(level: level, text(11.5pt, part.text))
  } else if part.kind == "lead" {
    block(above: 1em, par(text(13pt, weight: "bold", part.text)))
  } else if part.kind == "alert" {
    block(width: 100%, inset: 7pt, fill: rgb("#fff4d6"), stroke: (left: 3pt + rgb("#8a5a00")), par(part.text))
  } else if part.kind == "figure" {
    let pictures = (part, part.beside).filter(each => each != none).map(each => image(
      each.png, width: 100%, height: if part.beside == none { auto } else { 5.6cm }, fit: "contain", alt: each.alt,
    ))
    block(breakable: false, {
      grid(columns: pictures.map(_ => 1fr), gutter: 8pt, align: horizon, ..pictures)
      v(-0.5em)
      par(small(part.text))
    })
  } else if part.kind == "table" {
    block(breakable: part.rows.len() > 15, {
      block(sticky: true, below: 0.5em, small(part.text))
      set text(9pt)
      table(
        columns: array.zip(..part.rows).map(width),
        align: part.numeric.map(number => if number { right } else { left }),
        table.header(..part.rows.first().map(strong)),
        ..part.rows.slice(1).flatten(),
      )
    })
  } else if part.kind in ("tiles", "cards") {
    let boxed((name, large, ..lines)) = {
      set par(spacing: 0.6em, leading: 0.5em)
      par(text(9pt, weight: "bold", name))
      par(text(if part.kind == "tiles" { 19pt } else { 13pt }, teal, weight: "bold", large))
      for line in lines { par(text(9pt, line)) }
    }
    let columns = part.rows.map(_ => 1fr)
    block(breakable: false, grid(columns: columns, gutter: 6pt, inset: 6pt, fill: rgb("#f1f6f6"), ..part.rows.map(boxed)))
  } else if part.kind == "facts" {
    set text(9pt)
    let cells = part.rows.map(((name, value)) => (strong(name), value)).flatten()
    block(breakable: part.rows.flatten().join().len() > 3000, table(columns: (auto, 1fr), ..cells))
  } else if part.kind == "note" {
    par(small(part.text))
  } else {
    par(part.text)
  }
}

// The summary must stand alone on the first page, so a long one is shrunk to fit.
#layout(room => {
  let summary(size) = block(width: room.width / size, {
    set text(10pt)
    set par(spacing: 0.8em, leading: 0.55em)
    show heading: set block(above: 1em, below: 0.55em)
    title(text(19pt, report.title))
    draw(report.summary, 1)
  })
  let sizes = range(100, 15, step: -3).map(percent => percent / 100)
  let size = sizes.find(size => measure(summary(size)).height * size <= 0.99 * room.height)
  let size = if size == none { sizes.last() } else { size }
  scale(size * 100%, reflow: true, summary(size))
})
#pagebreak(weak: true)
#for (name, parts) in report.sections {
  heading(name)
  draw(parts, 2)
}
