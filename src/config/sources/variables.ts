import type { Variable } from '../formats/dotenv.ts'
import { LIMITS, shortened } from '../limits.ts'
import { squashed } from '../name.ts'
import { Source } from '../source.ts'

/** Names that platforms set, and the key that each stands in for while no variable sets it. */
const STAND_INS = [
  { name: 'PORT', keys: ['server.port'] },
  { name: 'DATABASE_URL', keys: ['leaven.datasource.url', 'spring.datasource.url'] },
] as const

const LINK_ADDRESS = /^(?:tcp|udp|sctp):\/\//
const LINK_DETAIL = /^(.+?)_(?:SERVICE_(?:HOST|PORT\w*)|PORT_\d+_(?:TCP|UDP|SCTP)\w*)$/
const BOOLEAN = /^(?:true|false|on|off|yes|no|1|0)$/i

export function environmentSource(
  env: Readonly<Record<string, string | undefined>>,
  warn: (message: string) => void,
): Source {
  const variables = Object.entries(env).flatMap(([name, text]) =>
    text === undefined ? [] : { name, text, origin: `environment variable ${name}` },
  )
  return variableSource('systemEnvironment', variables, warn)
}

export function variableSource(
  sourceName: string,
  variables: readonly Variable[],
  warn: (message: string) => void,
): Source {
  const source = new Source(sourceName, 'variables')
  // Kubernetes sets X_PORT=tcp://... and its kin for every service X in the namespace.
  const isLink = ({ name, text }: Variable): boolean =>
    name.endsWith('_PORT') && LINK_ADDRESS.test(text)
  const services = new Set(variables.filter(isLink).map(({ name }) => name.slice(0, -5)))
  const bound = new Set<string>()

  for (const variable of variables.filter((candidate) => !isLink(candidate))) {
    const { name, text, origin } = variable
    const labels = name
      .toLowerCase()
      .split(/[_.[\]]+/, LIMITS.nesting + 2)
      .filter(Boolean)
    // Variables are shared with other programs, so one that is no key must not stop start-up.
    const isTooDeep = labels.length > LIMITS.nesting
    if (isTooDeep) {
      warn(`${shortened(origin)} sets no property: its name has more than ${LIMITS.nesting} parts.`)
    }
    const unrelated =
      services.has(LINK_DETAIL.exec(name)?.[1] ?? '') ||
      // DEBUG=express:* belongs to the `debug` package.
      (squashed(name) === 'debug' && !BOOLEAN.test(text.trim())) ||
      labels.length === 0 ||
      isTooDeep
    const entry = { key: name, text, origin }
    source.variables.set(name, unrelated ? { ...entry, source } : source.add(entry, labels))
    if (!unrelated) bound.add(squashed(name))
  }

  for (const { name, keys } of STAND_INS) {
    const entry = source.variables.get(name)
    if (!entry?.text.trim() || keys.some((key) => bound.has(squashed(key)))) continue
    source.branch(keys[0].split('.'), entry.origin).entry = entry
  }
  return source
}
