import { parseArgs } from 'node:util'
import type { LeavenError } from '../diagnostics/leaven-error.ts'
import { closest } from '../diagnostics/suggest.ts'
import { failure } from './errors.ts'
import { columns, tell } from './terminal.ts'

export interface Command {
  readonly name: string
  readonly summary: string
  /** Each form of the command line, after the verb. */
  readonly usage: readonly string[]
  readonly details: string
  /** An option with a `value` takes one; the others are flags. */
  readonly options?: Readonly<Record<string, { value?: string; description: string }>>
  readonly mostPositionals: number
  /** Whether `--some.key=value` is accepted, and passed on to the application. */
  readonly takesProperties?: boolean
  /** Resolves to the exit code, or to nothing for success. */
  run(input: Input): Promise<number | void>
}

export interface Input {
  readonly positionals: readonly string[]
  readonly values: Readonly<Record<string, string | undefined>>
  readonly flags: ReadonlySet<string>
  /** For the application: properties, `--debug`, and everything after a lone `--`. */
  readonly args: readonly string[]
}

export function parse(command: Command, words: readonly string[]): Input {
  const known = new Map(Object.entries(command.options ?? {}))
  const end = command.takesProperties && words.includes('--') ? words.indexOf('--') : words.length
  const { tokens } = parseArgs({
    args: words.slice(0, end),
    options: Object.fromEntries(
      [...known].map(([name, { value }]) => [
        name,
        { type: value ? 'string' : 'boolean' } as const,
      ]),
    ),
    strict: false,
    tokens: true,
  })
  const positionals: string[] = []
  const values: Record<string, string> = {}
  const flags = new Set<string>()
  const args: string[] = []
  for (const token of tokens) {
    if (token.kind === 'positional') positionals.push(token.value)
    if (token.kind !== 'option') continue
    const { name, rawName, value, inlineValue, index } = token
    const option = known.get(name)
    if (name === 'debug' || (command.takesProperties && name.includes('.'))) {
      args.push(words[index]!)
      const isFollowed = tokens.some((it) => it.index === index + 1 && it.kind === 'positional')
      if (name !== 'debug' && value === undefined && isFollowed) {
        tell(`Warning: the word after ${rawName} is not its value. Write ${rawName}=<value>.`)
      }
    } else if (!option) {
      const options = [...known.keys()].map((it) => `--${it}`)
      throw misuse(command, `There is no option ${rawName}.${didYouMean(rawName, options)}`)
    } else if (!option.value) {
      if (value !== undefined) throw misuse(command, `${rawName} takes no value.`)
      flags.add(name)
    } else if (!value || (!inlineValue && value.startsWith('-'))) {
      throw misuse(command, `${rawName} needs a value: ${rawName} ${option.value}`)
    } else if (name in values) throw misuse(command, `${rawName} is given twice.`)
    else values[name] = value
  }
  const surplus = positionals[command.mostPositionals]
  if (surplus !== undefined) throw misuse(command, `'${surplus}' is one argument too many.`)
  return { positionals, values, flags, args: [...args, ...words.slice(end + 1)] }
}

export function helpOf(command: Command): string {
  const rows = Object.entries(command.options ?? {}).map(([name, { value, description }]) => [
    `  --${name} ${value ?? ''}`,
    description,
  ])
  if (command.takesProperties) {
    rows.push(['  --<key>=<value>', 'Sets a property, such as --leaven.profiles.active=prod'])
  }
  rows.push(['  --debug', 'Shows the stack of a failure'], ['  --help', 'Shows this text'])
  return [usageOf(command), `${command.summary}.`, command.details, columns(rows)].join('\n\n')
}

export function misuse(command: Command, message: string): LeavenError {
  return failure('LEAVEN_CLI_USAGE', message, usageOf(command))
}

export function didYouMean(typed: string, candidates: Iterable<string>): string {
  const suggestion = closest(typed, candidates)
  return suggestion ? ` Did you mean '${suggestion}'?` : ''
}

function usageOf({ name, usage }: Command): string {
  return `Usage: ${usage.map((form) => `leaven ${name} ${form}`).join('\n       ')}`
}
