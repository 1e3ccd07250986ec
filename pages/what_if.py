from pages.components.alternatives import CHANGE, show_alternatives
from pages.components.shell.navigation import page

with page("Try alternatives") as workspace:
    show_alternatives(workspace, CHANGE)
