import { type Logger as Pino, type LoggerOptions, pino } from 'pino'
import { squashed } from '../config/name.ts'
import { type Resolved, type Token, token } from '../container/key.ts'
import { maskNestedErrors, withMasking } from './masking.ts'
import type { LogDestination } from './output.ts'
import type { LoggingProperties, LogLevel } from './properties.ts'

/** A pino logger. Each bean that injects it gets a child under its own name. */
export type Logger = Pino
export const Logger: Token<Logger> = token('logger')

export interface LoggerLevel {
  readonly name: string
  readonly configuredLevel: LogLevel | undefined
  readonly effectiveLevel: LogLevel
}

/** The application's loggers and their levels. */
export interface Logging {
  /** The loggers that `logging.group.*` names together. */
  readonly groups: Readonly<Record<string, readonly string[]>>
  /** The logger of that name. Its level follows `logging.level.<name>`. */
  logger(name: string): Logger
  /** `root`, and every logger that exists or has a level. */
  levels(): LoggerLevel[]
  /** Changes the level of a logger or a group at run time; `undefined` lets it inherit again. */
  setLevel(name: string, level: LogLevel | undefined): void
  /** Adds the fields that `read` returns to every line, such as the id of the current request. */
  addContext(read: () => object | undefined): void
}

export const Logging: Token<Logging> = token('logging')

export class Loggers implements Logging {
  readonly groups: Logging['groups']
  readonly #root: Pino
  readonly #loggers = new Map<string, { level: string }[]>()
  /** By squashed name, because LOGGING_LEVEL_REQUEST_LOG cannot spell `request-log`. */
  readonly #configured = new Map<string, { name: string; level: LogLevel }>()
  readonly #contexts: (() => object | undefined)[] = []

  constructor({ level, group }: Resolved<typeof LoggingProperties>, destination: LogDestination) {
    this.groups = group
    const mixin = (_line: object, _level: number, logger: Pino): object => {
      const fields = this.#contexts.flatMap((read) => Object.entries(read() ?? {}))
      // A field that the logger has already would be written twice.
      return Object.fromEntries(fields.filter(([name]) => !(name in logger.bindings())))
    }
    this.#root = pino(withMasking<LoggerOptions>({ mixin }), destination)
    maskNestedErrors(this.#root)
    // A logger's own level beats that of its group.
    const isGroup = (name: string): number => Number(Object.hasOwn(group, name))
    const names = Object.keys(level).sort((a, b) => isGroup(b) - isGroup(a))
    for (const name of names) this.setLevel(name, level[name])
  }

  logger(name: string): Logger {
    const [existing] = this.#loggers.get(name) ?? []
    return (existing ?? this.follow(name, this.#root.child({ name }))) as Logger
  }

  /** Keeps a logger that someone else derived, as Fastify does, at the level of `name`. */
  follow<Derived extends { level: string }>(name: string, logger: Derived): Derived {
    this.#loggers.set(name, [...(this.#loggers.get(name) ?? []), logger])
    logger.level = pinoLevel(this.#effective(name))
    return logger
  }

  levels(): LoggerLevel[] {
    const existing = new Set([...this.#loggers.keys(), 'root'].map(squashed))
    const unborn = [...this.#configured].flatMap(([key, { name }]) =>
      existing.has(key) ? [] : name,
    )
    return ['root', ...[...this.#loggers.keys(), ...unborn].sort()].map((name) => ({
      name,
      configuredLevel:
        name === 'root' ? this.#effective(name) : this.#configured.get(squashed(name))?.level,
      effectiveLevel: this.#effective(name),
    }))
  }

  setLevel(name: string, level: LogLevel | undefined): void {
    for (const member of [name, ...(Object.hasOwn(this.groups, name) ? this.groups[name]! : [])]) {
      if (level) this.#configured.set(squashed(member), { name: member, level })
      else this.#configured.delete(squashed(member))
    }
    for (const [known, loggers] of this.#loggers) {
      for (const logger of loggers) logger.level = pinoLevel(this.#effective(known))
    }
  }

  addContext(read: () => object | undefined): void {
    this.#contexts.push(read)
  }

  #effective(name: string): LogLevel {
    for (const labels = name.split('.'); labels.length > 0; labels.pop()) {
      const configured = this.#configured.get(squashed(labels.join('')))
      if (configured) return configured.level
    }
    return this.#configured.get('root')?.level ?? 'info'
  }
}

function pinoLevel(level: LogLevel): string {
  return level === 'off' ? 'silent' : level
}
