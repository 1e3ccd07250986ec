"""Site sheets: ALLOWANCE's lines in plain words, to print or to fill in.

`content` finds what each sheet holds, `describing` and `words` say it, and `printing` and `workbook` write the files.
Nothing is imported here, so that `tables` loads quickly.
"""
