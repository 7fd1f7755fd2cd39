import { syntaxError } from '../formats/text.ts'
import { Source } from '../source.ts'

/** The command line, as runners receive it. */
export interface Arguments {
  /** The values of each `--name=value`, in order. A bare `--flag` has none. */
  readonly options: Readonly<Record<string, readonly string[]>>
  /** The other words, and everything after a lone `--`. */
  readonly positionals: readonly string[]
  readonly raw: readonly string[]
}

export function parseArguments(raw: readonly string[]): Arguments {
  const options: Record<string, string[]> = Object.create(null)
  const end = raw.includes('--') ? raw.indexOf('--') : raw.length
  const positionals: string[] = []
  for (const word of raw.slice(0, end)) {
    if (!word.startsWith('--')) {
      positionals.push(word)
      continue
    }
    const equals = word.indexOf('=')
    if (equals === 2)
      throw syntaxError('Command line', `${word} has no name.`, 'Write --name=value.')
    const values = (options[word.slice(2, equals < 0 ? undefined : equals)] ??= [])
    if (equals > 0) values.push(word.slice(equals + 1))
  }
  return { options, positionals: [...positionals, ...raw.slice(end + 1)], raw }
}

export function argumentSource({ options }: Arguments): Source {
  const source = new Source('commandLineArgs', 'arguments')
  for (const [key, values] of Object.entries(options)) {
    const entry = { key, text: values.at(-1) ?? '', origin: `command line argument --${key}` }
    source.add({
      ...entry,
      bare: values.length === 0,
      ...(values.length > 1 && { repeats: values }),
    })
  }
  return source
}
