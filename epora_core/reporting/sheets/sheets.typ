// Everything from the user arrives as JSON strings, which Typst sets as they are and never reads as markup.
#let data = json("sheets.json")
#let grey = rgb("#444a52")
#let (width, height) = (8.5in - 2.8cm, 11in - 3.1cm)
#set document(title: data.title)
#set text(lang: "en", hyphenate: false)
#set page(paper: "us-letter", margin: (x: 1.4cm, top: 1.4cm, bottom: 1.7cm), footer: text(8pt, grey, data.identity))
#set par(leading: 0.5em, spacing: 0.8em)
#set table(stroke: 0.9pt, inset: 4pt, fill: (_, row) => if row == 0 { luma(232) })
// A long label with no spaces may break after any letter, so that it stays in its cell.
#show regex("\S{20,}"): word => word.text.clusters().map(box).join()

#let blank(length) = box(width: length, stroke: (bottom: 0.5pt))
#let number(limit) = int(limit.replace(",", ""))
#let across(labels, most) = calc.min(labels.len(), if labels.len() > 4 { most } else { calc.max(most - 1, 2) })
// A box's share of the room for marks grows with the marks that it may get.
#let weight(labels, limit) = calc.sqrt(calc.clamp(limit / labels.len(), 2, 150))
#let boxes(labels, most, room) = grid(
  columns: (1fr,) * across(labels, most),
  inset: 3pt,
  stroke: (x, y) => (left: if x > 0 { 0.4pt + grey }, top: if y > 0 { 0.4pt + grey }),
  ..labels.map(label => { text(0.8em, grey, label); v(12pt + room, weak: false) }),
)
#let tally(title, labels, room) = if labels.len() > 0 {
  table(columns: (1fr,), table.header(title), table.cell(inset: 0pt, boxes(labels, 6, room)))
}
#let watched(sheet) = if sheet.lines.len() > 0 { data.watched } else { () }
#let weights(sheet) = (
  sheet.lines.map(line => calc.ceil(line.tallies.len() / across(line.tallies, 3)) * weight(line.tallies, number(line.limit)))
    + sheet.notes.map(notes => weight((1,), number(notes.limit)) / 2)
    + (sheet.turned_away, watched(sheet)).filter(each => each.len() > 0).map(each => 6 * calc.ceil(each.len() / across(each, 6)))
).sum(default: 0)

// `room` is the extra space for marks in a box, for each unit of weight.
#let draw(sheet, size, room) = {
  set text(size)
  heading(level: 1, text(1.2em, sheet.title))
  par[*Sheet #sheet.number.* #h(1em) *Period:* #if data.period == "" [from #blank(7em) to #blank(7em)] else { data.period }]
  par[*Stock:* #sheet.stock]
  enum(..sheet.steps)
  if sheet.lines.len() > 0 {
    table(
      columns: if sheet.listed { (auto, 6fr, auto, 2.6fr, 1.5fr) } else { (auto, 3fr, auto, 5.6fr, 1.5fr) },
      table.header([*Line*], [*Who it is for*], [*Limit*], [*People served* #if sheet.lines.any(line => line.tallies.len() > 1) [(a line's boxes share its limit)]], [*When full*]),
      ..sheet.lines.map(line => (
        align(center, strong(str(line.number))),
        line.serves.map(par).join(),
        align(right, text(1.3em, strong(line.limit))),
        table.cell(inset: 0pt, boxes(line.tallies, 3, room * weight(line.tallies, number(line.limit)))),
        line.when_full,
      )).flatten(),
    )
  }
  if sheet.notes.len() > 0 {
    table(
      columns: (auto, 3fr, 3fr, auto, 3fr),
      table.header([*Notes*], [*Who they are for*], [*Send to*], [*Limit*], [*People sent on*]),
      ..sheet.notes.map(notes => (
        align(center, strong(notes.letter)),
        notes.serves.map(par).join(),
        notes.send_to,
        align(right, text(1.3em, strong(notes.limit))),
        v(10pt + room * weight((1,), number(notes.limit)) / 2, weak: false),
      )).flatten(),
    )
  }
  tally([*People turned away*, with nothing and no note], sheet.turned_away, 6 * room)
  tally([*Those served, once more.* This is only counted: it decides nothing, and nobody has to say.], watched(sheet), 6 * room)
  list(..sheet.remarks)
  for name in sheet.resources {
    block(above: 1.3em, par[*#if name == "" [Stock] else [#name] at the end:* #h(0.6em) wasted #blank(5em) #h(1em) left #blank(5em)])
  }
  for caution in if sheet.turned_away.len() > 0 { data.cautions } else { () } { block(width: 100%, inset: 5pt, stroke: 0.6pt, par(caution)) }
  block(width: 100%, inset: 5pt, stroke: 0.6pt, if data.notice == "" {
    text(0.8em, grey)[Your agency's notice, and how to appeal]
    v(2em, weak: false)
  } else { data.notice.split("\n").map(par).join() })
}

// The largest type that fits the page, and then all the room that is left goes to the boxes.
#for sheet in data.sheets {
  pagebreak(weak: true)
  context {
    let (size, left) = (0pt, 0pt)
    // Measuring is slow, so a crowded sheet skips the largest.
    for tried in (10.5pt, 9pt, 8pt, 7pt).slice(int(sheet.lines.len() + sheet.notes.len() / 2 > 4)) {
      size = tried
      left = height - 8pt - measure(block(width: width, draw(sheet, size, 0pt))).height
      if left >= 0pt { break }
    }
    draw(sheet, size, calc.min(calc.max(left, 0pt) / calc.max(weights(sheet), 1), 24pt))
  }
}
