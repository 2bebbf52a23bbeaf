// Lays out content.json. Its strings are shown as they are; only formulas are evaluated.
#let data = json("content.json")
#let tones = ("": black, good: rgb("#00694d"), note: rgb("#8a5a00"), bad: rgb("#b3261e"))

#set document(title: data.title)
#set page(paper: "a4", margin: (x: 2.1cm, y: 2.2cm), numbering: "1")
#set text(size: 10.5pt, font: ("Libertinus Serif", "DejaVu Sans"), ligatures: false, hyphenate: false)
#set heading(numbering: "1.1")
#show heading: set block(above: 1.6em, below: 0.9em)
#show figure: set block(spacing: 1.5em)
#show figure.caption: set text(size: 9.5pt)
#show figure.where(kind: table): set figure.caption(position: top)
#show figure.caption.where(position: top): it => block(sticky: true, it)
// A very long word may break anywhere, rather than leave the page.
#show regex("\S{48,}"): word => word.text.clusters().map(box).join()

#let fitted(body, width) = {
  let natural = measure(body).width
  if natural <= width { body } else { scale(width / natural * 100%, reflow: true, box(width: natural, body)) }
}

#let paragraph(item) = {
  if item.style == "warning" {
    block(width: 100%, inset: 7pt, fill: rgb("#fff4e0"), stroke: (left: 2pt + tones.note), item.text)
  } else if item.style == "code" {
    block(width: 100%, inset: 7pt, fill: luma(245), text(font: "DejaVu Sans Mono", size: 8.5pt, item.text))
  } else {
    par(justify: true, item.text)
  }
}

// A long formula breaks into lines. Only one that cannot, such as a matrix, shrinks to fit.
#let formula(item) = layout(page => {
  let body = math.equation(block: false, math.display(eval(item.typst, mode: "math")))
  let whole = box(body, inset: (y: 3pt))
  let breaks = item.can_break and measure(whole).width > page.width
  set par(leading: 1.9em, justify: false)
  align(center, if breaks { block(body, inset: (y: 6pt)) } else { fitted(whole, page.width) })
})

#let widest(texts) = calc.max(..texts.map(it => measure(it).width))

// Numbers never wrap. Text columns share what room is left, and the font shrinks if it must.
#let grid-of(item, room) = {
  let gap = 8.5pt
  let columns = range(item.columns.len()).map(i => {
    let cells = item.rows.map(row => row.at(i).first())
    let head = widest(item.columns.at(i).split(" ").map(strong))
    let full = calc.max(head, widest(cells))
    let words = calc.min(widest(cells.map(cell => cell.split(" ")).flatten()), 130pt)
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
  table(
    columns: widths,
    stroke: none,
    inset: (x: shrink * (gap / 2 - 0.2pt), y: 3pt),
    align: (x, y) => (if item.is_numeric.at(x) { right } else { left }) + (if y == 0 { bottom } else { top }),
    table.header(table.hline(stroke: 0.8pt), ..item.columns.map(strong), table.hline(stroke: 0.4pt)),
    ..item.rows.map(row => row.map(((body, tone)) => table.cell(breakable: false, text(fill: tones.at(tone), body)))).flatten(),
    table.hline(stroke: 0.8pt),
  )
}

#let tabulated(item) = {
  let letters = item.rows.map(row => row.map(cell => cell.first().len()).sum()).sum()
  show figure: set block(breakable: item.rows.len() > 24 or letters > 3000)
  figure(kind: table, caption: item.caption, {
    set text(size: 8.5pt)
    context grid-of(item, page.width - 4.2cm)
    if item.note.trim() != "" { block(above: 0.7em, align(left, text(size: 8pt, item.note))) }
  })
}

#let section(part) = {
  heading(level: part.level, part.title)
  for item in part.blocks {
    if item.kind == "Paragraph" { paragraph(item) }
    else if item.kind == "Formula" { formula(item) }
    else if item.kind == "Table" { tabulated(item) }
    else { figure(image(item.file), caption: item.caption) }
  }
}

#align(center)[
  #text(size: 17pt, weight: "bold", data.title) \
  #v(2pt) #text(fill: luma(90), data.subtitle)
]
#section(data.sections.first())
#if data.sections.len() > 6 { block(breakable: false, outline()) }
#for part in data.sections.slice(1) { section(part) }
