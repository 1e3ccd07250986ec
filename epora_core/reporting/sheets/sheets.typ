// Everything from the user arrives as JSON strings, which Typst sets as they are and never reads as markup.
#let data = json("sheets.json")
#let grey = rgb("#444a52")
#let (width, height) = (8.5in - 2.8cm, 11in - 3.1cm)
#set document(title: data.title)
#set text(lang: "en", hyphenate: false)
#set page(paper: "us-letter", margin: (x: 1.4cm, top: 1.4cm, bottom: 1.7cm), footer: text(8pt, grey, data.identity))
#set par(leading: 0.5em, spacing: 0.8em)

#let blank = box(width: 7em, stroke: (bottom: 0.5pt))
#let across(line) = calc.min(line.tallies.len(), if line.tallies.len() > 4 { 3 } else { 2 })
#let box-rows(line) = calc.ceil(line.tallies.len() / across(line))
// A line's share of the room for marks grows with its limit.
#let weight(line) = calc.sqrt(calc.clamp(int(line.limit.replace(",", "")) / line.tallies.len(), 2, 150))
#let boxes(line, room) = grid(
  columns: (1fr,) * across(line),
  inset: 3pt,
  stroke: (x, y) => (left: if x > 0 { 0.4pt + grey }, top: if y > 0 { 0.4pt + grey }),
  ..line.tallies.map(label => { text(0.8em, grey, label); v(12pt + room * weight(line), weak: false) }),
)
// `room` is the extra space for marks in a box, for each unit of weight.
#let draw(sheet, size, room) = {
  set text(size)
  heading(level: 1, text(1.2em, sheet.title))
  par[*Sheet #sheet.number.* #h(1em) *Period:* #if data.period == "" [from #blank to #blank] else { data.period }]
  par[*Stock:* #sheet.stock]
  enum(..sheet.steps)
  if sheet.lines.len() > 0 {
    table(
      columns: if sheet.listed { (auto, 6fr, auto, 2.4fr, 2.2fr) } else { (auto, 3fr, auto, 5.2fr, 2.4fr) },
      stroke: 0.9pt,
      inset: 4pt,
      fill: (_, row) => if row == 0 { luma(232) },
      table.header([*Line*], [*Who it is for*], [*Limit*], [*People served* (a line's boxes share its limit)], [*When full, or out of stock*]),
      ..sheet.lines.map(line => (
        align(center, strong(str(line.number))),
        line.serves.map(par).join(),
        align(right, text(1.3em, strong(line.limit))),
        table.cell(inset: 0pt, boxes(line, room)),
        line.onward.map(par).join(),
      )).flatten(),
    )
  }
  list(..sheet.notes)
  if sheet.lines.len() > 0 {
    block(above: 1.4em, par[*Stock left at the end:* #sheet.resources.map(name => box[#name #box(width: 4em, stroke: (bottom: 0.5pt))]).join(h(1em))])
  }
  for caution in data.cautions { block(width: 100%, inset: 5pt, stroke: 0.6pt, par(caution)) }
}

// The largest type that fits the page, and then all the room that is left goes to the boxes.
#for sheet in data.sheets {
  pagebreak(weak: true)
  context {
    let (size, left) = (0pt, 0pt)
    for tried in (11pt, 10pt, 9pt, 8pt, 7pt) {
      size = tried
      left = height - 8pt - measure(block(width: width, draw(sheet, size, 0pt))).height
      if left >= 0pt { break }
    }
    let weights = calc.max(sheet.lines.map(line => box-rows(line) * weight(line)).sum(default: 0), 1)
    draw(sheet, size, calc.min(calc.max(left, 0pt) / weights, 24pt))
  }
}
