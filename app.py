"""The dashboard's entry point: `streamlit run app.py`, or `epora app`."""

from pages.components.shell.navigation import navigation

navigation().run()
