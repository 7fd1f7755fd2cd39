import { join } from 'node:path'
import { LoadedConfig } from './config.ts'
import { parseDotenv } from './formats/dotenv.ts'
import { decode, readBytes } from './formats/text.ts'
import { type Aliases, Layers } from './place.ts'
import { argumentSource, parseArguments } from './sources/arguments.ts'
import { loadFiles } from './sources/files.ts'
import { isFile } from './sources/locations.ts'
import { inlineJsonSource, type PropertyValues, valueSource } from './sources/values.ts'
import { environmentSource, variableSource } from './sources/variables.ts'

export interface ConfigOptions {
  /** The folder that holds `application.yml`. */
  readonly root?: string
  /** Defaults to `process.env`. */
  readonly env?: Readonly<Record<string, string | undefined>>
  /** Command-line arguments, such as `--server.port=9000`. */
  readonly args?: readonly string[]
  /** Dotted keys. They beat every other source. */
  readonly properties?: PropertyValues
  /** `false` leaves the `.env` file unread. */
  readonly dotenv?: boolean
}

export async function loadSources(
  root: string,
  options: ConfigOptions,
  aliases: Aliases,
): Promise<LoadedConfig> {
  const warnings: string[] = []
  const warn = (warning: string): void => void warnings.push(warning)
  const direct = [
    valueSource('properties', options.properties ?? {}, "the 'properties' option"),
    argumentSource(parseArguments(options.args ?? [])),
  ]
  const variables = [environmentSource(options.env ?? process.env, warn)]
  const dotenv = join(root, '.env')
  if (options.dotenv !== false && isFile(dotenv)) {
    const text = decode(readBytes(dotenv, '.env'), '.env')
    variables.push(variableSource('.env', parseDotenv(text, '.env'), warn))
  }

  const inline = new Layers([...direct, ...variables]).at('leaven.application.json')
  const json = inline.read()
  for (const entry of inline.entries()) entry.secret = true
  const outer = [...direct, ...(json?.text.trim() ? [inlineJsonSource(json)] : []), ...variables]

  const { documents, profiles } = await loadFiles(root, outer, warn)
  return new LoadedConfig(root, new Layers([...outer, ...documents], aliases), profiles, warnings)
}
