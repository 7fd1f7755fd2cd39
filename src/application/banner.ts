import { existsSync, readFileSync } from 'node:fs'
import { join } from 'node:path'
import { type Config, shownValue } from '../config/config.ts'
import type { Logger } from '../logging/logging.ts'
import type { LogOutput } from '../logging/output.ts'
import type { Application } from './application.ts'
import { CoreProperties } from './properties.ts'

const BANNER = String.raw`
   .-~~~-.
  (  ///  )   Leaven
   '-----'
`

/** Prints `banner.txt` or the built-in banner. Unasked, the latter stays out of a JSON log. */
export function showBanner(application: Application, output: LogOutput, logger: Logger): void {
  const { config } = application
  const file = join(config.root, 'banner.txt')
  const isCustom = existsSync(file)
  const mode =
    config.bind(CoreProperties).main.bannerMode ?? (isCustom || output.pretty ? 'console' : 'off')
  if (mode === 'off') return
  const text = isCustom
    ? filledIn(readFileSync(file, 'utf8').trimEnd(), application, config)
    : BANNER
  if (mode === 'log') logger.info(text)
  else output.print(text)
}

function filledIn(text: string, { name, version }: Application, config: Config): string {
  const own = new Map([
    ['application.title', name],
    ['application.version', version],
  ])
  return text.replace(/\$\{([\w.-]+)(?::([^}]*))?\}/g, (whole, key: string, fallback?: string) => {
    // Spring Boot's colour codes have no meaning here.
    if (key.startsWith('Ansi')) return ''
    return own.get(key) ?? shownValue(config, key) ?? fallback ?? whole
  })
}
