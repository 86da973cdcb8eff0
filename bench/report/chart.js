const WIDTH = 720
const BARS = { left: 190, top: 76, longest: 430, height: 20, step: 30 }

const LABELS = {
  millrace: 'Millrace',
  'franz-go': 'franz-go',
  'franz-go-x2': 'franz-go, two clients',
  kcat: 'kcat',
  java: 'Java consumer',
  kafkajs: 'kafkajs',
  platformatic: '@platformatic/kafka',
  spark: 'Spark, warm',
}

// The chart has a background of its own, because a page's theme can differ from the system's.
const STYLE = `
  text { font: 14px system-ui, -apple-system, 'Segoe UI', Helvetica, Arial, 'DejaVu Sans', sans-serif; fill: #1f2328 }
  .card { fill: #ffffff; stroke: #d0d7de }
  .title { font-size: 17px; font-weight: 600 }
  .note { font-size: 13px; fill: #59636e }
  .peer rect { fill: #9aa5b1 }
  .ours rect { fill: #1f6feb }
  .ours text { font-weight: 600 }
  @media (prefers-color-scheme: dark) {
    text { fill: #e6edf3 }
    .card { fill: #0d1117; stroke: #30363d }
    .note { fill: #9198a1 }
    .peer rect { fill: #59636e }
    .ours rect { fill: #4493f8 }
  }`

function bar({ reader, rate }, index, bestRate) {
  const length = Math.max(1, Math.round((rate / bestRate) * BARS.longest))
  return `<g class="${reader === 'millrace' ? 'ours' : 'peer'}" transform="translate(${BARS.left} ${BARS.top + index * BARS.step})">
  <text x="-12" y="15" text-anchor="end">${LABELS[reader]}</text>
  <rect width="${length}" height="${BARS.height}" rx="3"/>
  <text x="${length + 8}" y="15">${rate.toFixed(2)}</text>
</g>`
}

/**
 * Draws each reader's records per second as the geometric mean over the scan `comparisons`. A mean over fewer
 * workloads would not be comparable, so a reader that lacks one is named below the bars instead.
 */
export function drawScanChart(comparisons) {
  const rates = Object.keys(LABELS).map((reader) => {
    const each = comparisons.map(
      ({ rows, results }) => rows / 1e6 / results.find((result) => result.reader === reader)?.seconds,
    )
    return { reader, rate: each.reduce((product, rate) => product * rate) ** (1 / each.length) }
  })
  const drawn = rates.filter(({ rate }) => rate > 0).sort((a, b) => b.rate - a.rate)
  const lacking = rates.filter((each) => !drawn.includes(each)).map(({ reader }) => LABELS[reader])
  const bottom = BARS.top + drawn.length * BARS.step + 14
  const footnote = `<text class="note" x="24" y="${bottom}">Not measured on every workload: ${lacking.join('; ')}</text>`
  const height = bottom + (lacking.length > 0 ? 20 : 0)
  const title = 'Reading a Kafka topic: million records per second'
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img">
<title>${title}</title>
<style>${STYLE}
</style>
<rect class="card" x="0.5" y="0.5" width="${WIDTH - 1}" height="${height - 1}" rx="8"/>
<text class="title" x="24" y="34">${title}</text>
<text class="note" x="24" y="55">Geometric mean of ${comparisons.length} workloads. Longer is faster.</text>
${drawn.map((each, index) => bar(each, index, drawn[0].rate)).join('\n')}
${lacking.length > 0 ? footnote : ''}</svg>
`
}
