// The PDF report. To change it, copy this file and pass the copy with --template; see docs/reports.md.
// layout.json holds the pages as blocks of plain text, and report.json holds the numbers.
#let data = json("layout.json")

#let accent = rgb("#1f3a56")
#let quiet = rgb("#555b61")
#let tones = (
  plain: (ink: black, paper: rgb("#f2f4f6")),
  pass: (ink: rgb("#0d6236"), paper: rgb("#eaf5ee")),
  fail: (ink: rgb("#a11212"), paper: rgb("#fbecec")),
  caution: (ink: rgb("#8a4b00"), paper: rgb("#fdf4e3")),
)

#set text(font: ("Libertinus Serif", "DejaVu Sans"), size: 10pt, lang: "en", hyphenate: false)
#set par(leading: 0.55em, spacing: 0.9em)
#set page(
  paper: "a4",
  margin: (x: 20mm, top: 22mm, bottom: 22mm),
  footer: context {
    set text(8.5pt, fill: quiet)
    line(length: 100%, stroke: 0.4pt + quiet)
    v(-0.4em)
    data.reference
    h(1fr)
    [Page #counter(page).display() of #counter(page).final().first()]
  },
)
#show heading: set text(fill: accent)
#show heading.where(level: 1): set text(13pt)
#show heading.where(level: 1): set block(above: 1.6em, below: 0.9em)
#show heading.where(level: 2): set text(11pt)

// Text from the data. A long word may break anywhere, and a symbol such as β_σ gets its subscript.
#let symbols = if data.symbols != () { regex("\\b(" + data.symbols.join("|") + ")\\b") }
#let with-subscripts(string) = {
  if symbols == none or "_" not in string { return string }
  let at = 0
  for found in string.matches(symbols) {
    let (base, index) = found.text.split("_")
    [#string.slice(at, found.start)#base#sub(typographic: false, index)]
    at = found.end
  }
  string.slice(at)
}
#let long-word = regex("\\S{21,}")
#let words(string) = {
  if not string.contains(long-word) { return with-subscripts(string) }
  show long-word: word => word.text.clusters().chunks(4).map(array.join).join(box())
  with-subscripts(string)
}

#let remark(body) = text(8.5pt, fill: quiet, body)
#let caption(item) = {
  if item.label != "" { strong(item.label + ". ") }
  strong(words(item.title))
}

#let notice(item) = {
  let tone = tones.at(item.tone)
  let verdict = item.kind == "verdict"
  block(width: 100%, fill: tone.paper, stroke: (left: 2.5pt + tone.ink), inset: (x: 9pt, y: 6.5pt), spacing: 0.7em, {
    set par(spacing: 0.65em)
    set text(9.5pt)
    if item.title != "" {
      block(sticky: true, below: 0.7em, text(if verdict { 13pt } else { 10pt }, fill: tone.ink, strong(item.title)))
    }
    for line in item.items { par(words(line)) }
  })
}

#let facts(item) = {
  set text(9.5pt)
  grid(
    columns: (25mm, 1fr),
    row-gutter: 0.6em,
    ..item.rows.map(((name, value)) => (text(fill: quiet, name), words(value))).flatten(),
  )
}

#let cell(each) = if each.tone == "plain" { words(each.text) } else {
  text(fill: tones.at(each.tone).ink, weight: "bold", words(each.text))
}

// Columns share out the spare width. Where there is none, the widest ones wrap.
#let column-widths(columns, padding) = {
  let needed = columns.map(column => measure(strong(column.longest)).width + padding)
  let spare = 170mm - needed.sum()
  if spare >= 0pt { needed.map(width => width + spare / needed.len()) } else { needed.len() }
}

#let data-table(item) = {
  block(sticky: true, above: 1.2em, below: 0.5em, {
    text(9.5pt, caption(item))
    if item.caption != "" { h(0.6em) + remark(words(item.caption)) }
  })
  set text(8.5pt, number-width: "tabular")
  set par(leading: 0.4em)
  context table(
    columns: column-widths(item.columns, 8pt),
    align: item.columns.map(column => if column.numeric { right } else { left }),
    inset: (x: 4pt, y: 3.4pt),
    stroke: (_, y) => (top: if y <= 1 { 0.6pt + accent } else { 0.3pt + luma(205) }, bottom: 0.6pt + accent),
    fill: (_, y) => if y == 0 { tones.plain.paper },
    table.header(..item.columns.map(column => align(bottom, strong(words(column.head))))),
    ..item.rows.flatten().map(each => table.cell(breakable: each.text.len() > 600, cell(each))),
  )
}

#let picture(item) = block(breakable: false, width: 100%, spacing: 1.2em, {
  align(center, image(item.file, width: 158mm, alt: item.title))
  v(-0.5em)
  text(9.5pt, caption(item))
  if item.caption != "" { h(0.6em) + remark(words(item.caption)) }
})

// An equation that is too wide for its column is scaled down, never cut.
#let fitted(math) = layout(room => {
  let body = eval("display(" + math + ")", mode: "math")
  let body = text(top-edge: "bounds", bottom-edge: "bounds", box(body))
  let share = calc.min(1, room.width / measure(body).width)
  scale(share * 100%, reflow: true, body)
})

#let equations(item) = table(
  columns: (42mm, 1fr, 22mm),
  align: (left + horizon, left + horizon, right + horizon),
  inset: (x: 4pt, y: 4.5pt),
  stroke: (y: 0.3pt + luma(205), x: none),
  ..item.rows.map(row => (text(9pt, words(row.name)), fitted(row.math), text(9pt, row.status))).flatten()
    .map(each => table.cell(breakable: false, each)),
)

#let blocks(items) = for item in items {
  if item.kind == "heading" { heading(level: 2, outlined: false, item.text) }
  if item.kind == "text" { par(words(item.text)) }
  if item.kind == "remark" { par(remark(words(item.text))) }
  if item.kind in ("notice", "verdict") { notice(item) }
  if item.kind == "facts" { facts(item) }
  if item.kind == "table" { data-table(item) }
  if item.kind == "figure" { picture(item) }
  if item.kind == "equations" { equations(item) }
}

#grid(
  columns: (auto, 1fr, auto),
  align: (horizon, horizon, right + horizon),
  if data.logo != none {
    context {
      let tall = image(data.logo, height: 14mm, alt: "Logo")
      pad(right: 5mm, if measure(tall).width <= 50mm { tall } else { image(data.logo, width: 50mm, alt: "Logo") })
    }
  },
  text(9.5pt, words(data.lab)),
  pad(left: 5mm)[#strong(data.reference) \ #data.issued_at.slice(0, 10)],
)
#line(length: 100%, stroke: 1pt + accent)
#block(below: 1em, text(if data.title.len() > 70 { 13pt } else { 19pt }, fill: accent, strong(words(data.title))))
#blocks(data.summary)

#pagebreak(weak: true)
#{
  set text(9.5pt)
  outline(title: "Contents", depth: 1)
}

#for section in data.sections {
  if section.new_page { pagebreak(weak: true) }
  heading(level: 1, numbering: (..) => section.number, words(section.title))
  blocks(section.blocks)
}
