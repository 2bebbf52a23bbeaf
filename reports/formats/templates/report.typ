// Lays out a report's content. Its strings are shown as they are; only formulas are evaluated.
#let data = json(bytes(sys.inputs.content))
#let tones = ("": black, good: rgb("#00694d"), note: rgb("#8a5a00"), bad: rgb("#b3261e"), own: rgb("#0060a0"))

#set document(title: data.title)
#set page(paper: "a4", margin: (x: 2.1cm, y: 2cm), numbering: "1")
#set text(size: 10pt, font: ("Libertinus Serif", "DejaVu Sans"), ligatures: false, hyphenate: false)
#set heading(numbering: "1.1")
#show heading: set block(above: 1.6em, below: 0.9em)
#show figure: set block(spacing: 1.1em)
#set figure(gap: 0.5em)
#show figure.caption: set text(size: 8.5pt)
#show figure.caption: set par(leading: 0.5em)
#show figure.caption: it => block(align(left, it))
#set par(spacing: 0.9em, leading: 0.55em)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption.where(position: top): it => block(sticky: true, it)
// A very long word may break anywhere, rather than leave the page.
#show regex("\S{48,}"): word => word.text.clusters().map(box).join()

#let fitted(body, width) = {
  let natural = measure(body).width
  if natural <= width { body } else { scale(width / natural * 100%, reflow: true, box(width: natural, body)) }
}

#let paragraph(item) = {
  let words = if item.lead == "" { item.text } else [#strong(item.lead) #item.text]
  if item.style == "warning" {
    block(width: 100%, inset: 7pt, fill: rgb("#fff4e0"), stroke: (left: 2pt + tones.note), words)
  } else if item.style == "verdict" {
    block(width: 100%, inset: 7pt, fill: rgb("#eef4f9"), stroke: (left: 2pt + rgb("#0060a0")), breakable: false, words)
  } else if item.style == "note" {
    text(size: 8.5pt, par(justify: true, item.text))
  } else if item.style == "code" {
    block(width: 100%, inset: 7pt, fill: luma(245), text(font: "DejaVu Sans Mono", size: 8.5pt, item.text))
  } else {
    block(sticky: item.text.ends-with(":"), par(justify: true, words))
  }
}

// Short formulas share a line, and a long one breaks. One that cannot, such as a matrix, shrinks.
#let formulas(items) = layout(page => {
  set par(leading: 0.2em, justify: false)  // a tall formula may stick out by most of the leading
  let gap = 28pt
  let lines = ()
  for item in items {
    let body = math.equation(block: false, math.display(eval(item.typst, mode: "math")))
    let whole = box(body, inset: (y: 3pt))
    let width = measure(whole).width
    if width > page.width {
      let long = if item.can_break { block(par(leading: 1.9em, body), inset: (y: 6pt)) } else { fitted(whole, page.width) }
      lines.push((width: page.width, parts: (long,)))
    } else if lines.len() > 0 and lines.last().width + gap + width <= page.width {
      let last = lines.pop()
      lines.push((width: last.width + gap + width, parts: last.parts + (body,)))
    } else {
      lines.push((width: width, parts: (body,)))
    }
  }
  for line in lines { align(center, block(spacing: 1.1em, line.parts.join(h(gap)))) }
})

// The paper's own tables, which bring their numbers with them, are as compact as the appendix's.
#let is-compact(item) = item.is_detail or not item.is_numbered

#let widest(texts) = calc.max(..texts.map(it => measure(it).width))

// Numbers never wrap. Text columns share what room is left, and the font shrinks if it must.
#let grid-of(item, room) = {
  let gap = 8.5pt
  let columns = range(item.columns.len()).map(i => {
    let head = widest(item.columns.at(i).split(" ").map(strong))
    let full = calc.max(head, widest(item.long_cells.at(i)))
    let words = calc.min(widest(item.long_words.at(i)), 130pt)
    let is-rigid = item.is_numeric.at(i) or full < 52pt
    (least: gap + if is-rigid { full } else { calc.max(head, words) }, full: gap + full,
     roomy: gap + calc.max(full, measure(strong(item.columns.at(i))).width))
  })
  let total(key) = columns.map(column => column.at(key)).sum()
  let shrink = calc.min(1, room / total("least"))
  let between(low, high) = {
    let share = calc.min(1, (room - total(low)) / calc.max(total(high) - total(low), 0.01pt))
    columns.map(column => column.at(low) + share * (column.at(high) - column.at(low)))
  }
  let widths = if shrink < 1 { columns.map(column => column.least * shrink) }
    else if total("full") > room { between("least", "full") } else { between("full", "roomy") }
  set text(size: shrink * 1em)
  set par(leading: 0.4em)
  set table.cell(breakable: false)
  table(
    columns: widths,
    stroke: none,
    inset: (x: shrink * (gap / 2 - 0.2pt), y: if is-compact(item) { 2.1pt } else { 2.8pt }),
    align: (x, y) => (if item.is_numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
    table.header(table.hline(stroke: 0.8pt), ..item.columns.map(strong), table.hline(stroke: 0.4pt)),
    ..item.rows.map(row => row.map(((body, tone)) => if tone == "" { body } else { text(fill: tones.at(tone), body) })).flatten(),
    table.hline(stroke: 0.8pt),
  )
}

#let tabulated(item) = {
  show figure: set block(breakable: item.rows.len() > 16 or item.letters > 2000)
  let body = {
    set text(size: if is-compact(item) { 8pt } else { 8.5pt })
    context grid-of(item, page.width - 4.2cm)
    if item.note.trim() != "" { block(above: 0.7em, align(left, text(size: 7.5pt, item.note))) }
  }
  let numbering = if item.is_numbered { _ => item.number }
  [#figure(kind: table, numbering: numbering, caption: item.caption, body)#label("table-" + item.number)]
}

#let picture(item, ..size) = image(bytes(item.svg), format: "svg", ..size)
#let natural-height(item) = measure(picture(item)).height - item.crop * 1in

#let pictured(item, shrink) = {
  let size = measure(picture(item))
  let whole = picture(item, width: shrink * size.width, height: shrink * size.height)
  let cropped = box(clip: true, inset: (top: -shrink * item.crop * 1in), whole)
  figure(kind: image, numbering: _ => item.number, caption: item.caption, cropped)
}

#let pointer(tables) = {
  let to(item) = link(label("table-" + item.number), item.number)
  set text(size: 8.5pt, style: "italic")
  if tables.len() == 1 [See also Table #to(tables.first()) in the appendix.]
  else if tables.len() == 2 [See also Tables #to(tables.first()) and #to(tables.last()) in the appendix.]
  else [See also Tables #to(tables.first()) to #to(tables.last()) in the appendix.]
}

#let blocks(part, drawn) = {
  for item in part.blocks {
    if item.kind == "Paragraph" { paragraph(item) }
    else if item.kind == "Formulas" { formulas(item.formulas) }
    else if item.kind == "Table" { tabulated(item) }
    else { drawn(item) }
  }
  if part.details.len() > 0 { block(pointer(part.details)) }
}

// The scale at which a section's figures let it fit one page; none if they would be too small.
#let page-shrink(part, above) = {
  let figures = part.blocks.filter(item => item.kind == "Figure")
  if figures.len() == 0 { return 1 }
  let words = measure(width: page.width - 4.2cm, blocks(part, item => pictured(item, 0.001))).height
  let shrink = (page.height - 4cm - above - 1.6cm - words) / figures.map(natural-height).sum()
  if shrink < 0.68 { none } else { calc.min(1, shrink) }
}

#let title-height = 1.6cm

// The lead figure has a row for each problem, and may have to shrink to `tallest`.
#let section(part, tallest: 23cm) = context {
  let shrink = if part.is_page { page-shrink(part, if part.is_front { title-height } else { 0cm }) }
  // One that overflows a page runs on from the last, or it would leave two pages half empty.
  if shrink == none { shrink = 1 } else if not part.is_front { pagebreak(weak: true) }
  heading(level: part.level, part.title)
  blocks(part, item => pictured(item, calc.min(shrink, tallest / natural-height(item))))
}

#align(center)[
  #text(size: 17pt, weight: "bold", data.title) \
  #v(2pt) #text(fill: luma(90), data.subtitle)
]
#for part in data.sections.filter(part => part.is_front) { section(part, tallest: 18.5cm) }
#if data.sections.len() > 6 { block(above: 2em, breakable: data.sections.len() > 30, outline()) }
#for part in data.sections.filter(part => not part.is_front) { section(part) }

#let detailed = data.sections.filter(part => part.details.len() > 0)
#if detailed.len() > 0 {
  if data.sections.len() > 6 { pagebreak(weak: true) }
  heading(numbering: none, "Appendix: the tables")
  for part in detailed {
    heading(level: 2, numbering: none, outlined: false, bookmarked: true, part.title)
    for item in part.details { tabulated(item) }
  }
}
