import { type LogFn, type Logger, type LoggerOptions, symbols } from 'pino'
import { errorRecord, errorText, isError } from './error-record.ts'

type Replacer = (this: Record<string, unknown>, name: string, value: unknown) => unknown
type Stringify = (value: unknown, replacer: Replacer) => string | undefined

/** Options under which pino masks the usual places of an error. `maskNestedErrors` does the rest. */
export function withMasking<Options extends Pick<LoggerOptions, 'serializers' | 'hooks'>>(
  options: Options,
): Options {
  return {
    ...options,
    serializers: { err: errorRecord, error: errorRecord, ...options.serializers },
    hooks: { logMethod, ...options.hooks },
  }
}

/**
 * Masks errors under any name and at any depth, in the lines and bindings of a logger and of its
 * children. Pino has no option for that, but publishes the symbols of its JSON writers.
 */
export function maskNestedErrors(logger: object): void {
  const despiteCircles = Reflect.get(logger, symbols.stringifySafeSym) as Stringify
  const stringify = (value: unknown): string | undefined => {
    try {
      return typeof value === 'object' ? JSON.stringify(value, replacer) : JSON.stringify(value)
    } catch {
      try {
        return despiteCircles(value, replacer)
      } catch {
        return '"[unreadable]"'
      }
    }
  }
  Reflect.set(logger, symbols.stringifySym, stringify)
  // Paths to redact have brought a writer of their own for `%o`.
  const redacts = Reflect.ownKeys(Reflect.get(logger, symbols.stringifiersSym) as object).length > 0
  if (!redacts) Reflect.set(logger, symbols.formatOptsSym, { stringify })
}

/** `value` has been through `toJSON` already, so the holder is asked what it was. */
const replacer: Replacer = function (name, value) {
  const original = this[name]
  if (isError(original)) return errorRecord(original)
  return isError(value) ? errorRecord(value) : value
}

/** The message of a line about an error is usually made of that error's text. */
function logMethod(this: Logger, args: unknown[], log: LogFn): void {
  const [first, ...rest] = args
  const hasFields = typeof first === 'object' && first !== null
  const fields = (isError(first) ? { err: first } : hasFields ? first : {}) as {
    err?: { message?: unknown }
    error?: unknown
    msg?: unknown
  }
  const isAboutError =
    fields.err ?? fields.error ?? (rest.some(isError) || Object.values(fields).some(isError))
  if (!isAboutError) return Reflect.apply(log, this, args)
  const [message = fields.msg === undefined ? fields.err?.message : undefined, ...values] =
    hasFields || first == null ? rest : args
  // A format is the program's own text, and masking could take a `%s` out of it.
  const masked = values.length > 0 ? [message, ...values.map(shown)] : [shown(message)]
  Reflect.apply(log, this, [fields, ...masked])
}

/** An error stays an object for `%o`, and has its text for `%s`. */
function shown(value: unknown): unknown {
  if (typeof value === 'string') return errorText(value)
  if (!isError(value)) return value
  return { toJSON: () => errorRecord(value), toString: () => errorText(String(value)) }
}
