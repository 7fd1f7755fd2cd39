import type { LogLevel } from 'leaven'
import { HttpError } from 'leaven/web'
import type { Endpoint } from '../endpoint.ts'
import type { Parts } from '../parts.ts'

const LEVELS: readonly LogLevel[] = ['off', 'fatal', 'error', 'warn', 'info', 'debug', 'trace']
const SPELLED = LEVELS.map((level) => level.toUpperCase())
const MOST_UNKNOWN_NAMES = 1000

export function loggers({ logging, logger }: Parts): Endpoint {
  /** A level may be set before its logger exists, and is kept for good. */
  const unknown = new Set<string>()
  const survey = () => {
    const byName = new Map(
      logging.levels().map(({ name, configuredLevel, effectiveLevel }) => [
        spelled(name),
        {
          configuredLevel: configuredLevel?.toUpperCase(),
          effectiveLevel: effectiveLevel.toUpperCase(),
        },
      ]),
    )
    const groups = new Map(
      Object.entries(logging.groups).map(([name, members]) => [
        name,
        { configuredLevel: byName.get(name)?.configuredLevel, members },
      ]),
    )
    return { byName, groups }
  }
  return {
    id: 'loggers',
    selector: 'name',
    read({ selector }) {
      const { byName, groups } = survey()
      if (selector !== undefined) return groups.get(selector) ?? byName.get(spelled(selector))
      return {
        levels: SPELLED,
        loggers: Object.fromEntries(byName),
        groups: Object.fromEntries(groups),
      }
    },
    write({ selector, body }) {
      if (selector === undefined || !/^\P{Cc}{1,200}$/u.test(selector)) {
        throw new HttpError(400, 'Name a logger or a group in the path, such as loggers/ROOT.')
      }
      const level = levelIn(body)
      if (level === undefined) unknown.delete(selector)
      else if (!survey().byName.has(spelled(selector))) {
        if (unknown.size >= MOST_UNKNOWN_NAMES) {
          throw new HttpError(
            409,
            `${MOST_UNKNOWN_NAMES} names that are no logger's have a level. Clear some with {} first.`,
          )
        }
        unknown.add(selector)
      }
      logger.info(`The level of '${selector}' is set to ${level ?? 'what it inherits'}`)
      logging.setLevel(spelled(selector) === 'ROOT' ? 'root' : selector, level)
    },
  }
}

function spelled(name: string): string {
  return name.toLowerCase() === 'root' ? 'ROOT' : name
}

/** A misspelt member is refused: taken as absent, it would clear the level. */
function levelIn(body: unknown = {}): LogLevel | undefined {
  const isObject = typeof body === 'object' && body !== null && !Array.isArray(body)
  if (isObject && Object.keys(body).length === 0) return undefined
  const given = isObject && 'configuredLevel' in body ? body.configuredLevel : undefined
  if (given === null) return undefined
  const level = LEVELS.find((it) => typeof given === 'string' && it === given.toLowerCase())
  if (level) return level
  throw new HttpError(
    400,
    `Send {"configuredLevel": "DEBUG"} with one of ${SPELLED.join(', ')}, or {} to clear the level.`,
  )
}
