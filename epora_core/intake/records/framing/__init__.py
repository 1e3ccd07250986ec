"""Where the table lies in a file: its sheet, its header and its last row."""
