export function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

const whole = (value) => Math.round(value).toLocaleString('en')

/** Measures each name once per round, in turns, so that a drifting machine affects all alike. */
export async function interleaved(names, rounds, measure) {
  const samples = Object.fromEntries(names.map((name) => [name, []]))
  for (let round = 0; round < rounds; round++) {
    for (const name of round % 2 ? names.toReversed() : names)
      samples[name].push(await measure(name))
  }
  return samples
}

/** The ratio is the median of the rounds' own ratios to `base`. */
export function compare(title, samples, base, pick = (sample) => sample) {
  const rows = Object.entries(samples).map(([name, list]) => {
    const values = list.map(pick)
    const ratio = median(values.map((value, round) => value / pick(samples[base][round])))
    const spread = `${whole(Math.min(...values))}–${whole(Math.max(...values))}`
    return [name, whole(median(values)), spread, ratio.toFixed(2)]
  })
  table([title, 'Median', 'Spread', 'Ratio'], rows)
}

export function table(head, rows) {
  const widths = head.map((_, column) =>
    Math.max(...[head, ...rows].map((row) => row[column].length)),
  )
  const line = (row) => `| ${row.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`
  console.log(
    ['', line(head), line(widths.map((width) => '-'.repeat(width))), ...rows.map(line)].join('\n'),
  )
}
