const MILLISECONDS: Readonly<Record<string, number>> = {
  ns: 1e-6,
  us: 1e-3,
  µs: 1e-3,
  ms: 1,
  s: 1000,
  m: 60_000,
  h: 3_600_000,
  d: 86_400_000,
  w: 604_800_000,
}
const LONG_UNITS =
  /^(ms)ecs?$|^(s)ec(?:ond)?s?$|^(m)in(?:ute)?s?$|^(h)(?:ou)?rs?$|^(d)ays?$|^(w)eeks?$/
const NUMBER = String.raw`(?:\d{1,20}(?:\.\d{1,20})?|\.\d{1,20})`
const BARE = new RegExp(`^${NUMBER}$`)
const PART = new RegExp(`(${NUMBER}) ?([a-zµ]+) ?`, 'gy')
const ISO = new RegExp(
  `^p(?=.)(?:(${NUMBER})d)?(?:t(?=.)(?:(${NUMBER})h)?(?:(${NUMBER})m)?(?:(${NUMBER})s)?)?$`,
)
const SIZE = new RegExp(`^([+-]?${NUMBER}) *(?:b|([kmgt])(?:i?b)?)?$`)

/** Milliseconds, from `250`, `10 s`, `1h30m` or `PT15M`; undefined for anything else. */
export function parseDuration(text: string): number | undefined {
  const written = text.trim().toLowerCase()
  const unsigned = written.replace(/^[+-]/, '')
  const parts = durationParts(unsigned)
  if (!parts) return undefined
  const total = parts.reduce((sum, [amount, unit]) => sum + Number(amount) * unit, 0)
  // 1.1s is 1100.0000000000002 in binary; a nanosecond is the finest unit there is.
  const exact = Number.isInteger(total) ? total : Number(total.toFixed(6))
  if (!(exact <= Number.MAX_SAFE_INTEGER)) return undefined
  return written.startsWith('-') ? 0 - exact : exact
}

function durationParts(text: string): [amount: string, unit: number][] | undefined {
  if (BARE.test(text)) return [[text, 1]]
  const iso = ISO.exec(text)
  if (iso)
    return ['d', 'h', 'm', 's'].map((unit, index) => [iso[index + 1] ?? '0', MILLISECONDS[unit]!])
  const matches = [...text.matchAll(PART)]
  if (text === '' || matches.map(([part]) => part).join('') !== text) return undefined
  return matches.map(([, amount = '', unit = '']) => {
    const short = LONG_UNITS.exec(unit)?.slice(1).find(Boolean) ?? unit
    return [amount, Object.hasOwn(MILLISECONDS, short) ? MILLISECONDS[short]! : Number.NaN]
  })
}

/** Bytes, from `4096`, `10mb` or `1.5 GB`. A kilobyte is 1024 bytes, as in Spring Boot. */
export function parseDataSize(text: string): number | undefined {
  const [, amount, prefix] = SIZE.exec(text.trim().toLowerCase()) ?? []
  if (amount === undefined) return undefined
  // 0.1MB is a fair thing to write, though it is no whole number of bytes. 2.5 bytes is not.
  const bytes = prefix
    ? Math.round(Number(amount) * 1024 ** ('kmgt'.indexOf(prefix) + 1))
    : Number(amount)
  return Number.isSafeInteger(bytes) ? bytes : undefined
}
