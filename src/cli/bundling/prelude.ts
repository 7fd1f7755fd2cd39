import { basename } from 'node:path'
import { HANDOVER } from '../../application/run.ts'
import { circleFrom } from '../../application/scan-failures.ts'
import type { Announced, Discovery } from '../../autoconfigure/discovery.ts'
import { displayPath } from '../../config/sources/locations.ts'

const literal = JSON.stringify

/**
 * The module that a bundle runs before the application's own. It takes over `run`, and gives it what
 * was discovered and scanned as imports that the bundler can follow.
 */
export function prelude(root: string, discovery: Discovery, scanned: readonly string[]): string {
  const { application, starters, listeners, packages } = discovery
  const loader = (file: string): string => `() => import(${literal(file)})`
  const announced = (it: Announced & { onPackage?: readonly string[] }): string => {
    const fields = literal({ ...it, file: basename(it.file), testing: undefined })
    // A starter whose packages are missing is never loaded, so its code stays out.
    const isPossible = (it.onPackage ?? []).every((name) => packages.includes(name))
    return isPossible ? `{ ...${fields}, load: ${loader(it.file)} }` : fields
  }
  const modules = scanned.map((file) => {
    // A failure's report cannot read the source any more.
    const circle = circleFrom(file, '', root)
    const load = circle ? `Object.assign(${loader(file)}, ${literal({ circle })})` : loader(file)
    return `${literal(displayPath(root, file))}: ${load}`
  })
  return `
    const resolved = {
      root: import.meta.dirname,
      modules: { ${modules.join()} },
      discovery: {
        application: ${literal({ name: application?.name, version: application?.version })},
        packages: ${literal(packages)},
        starters: [${starters.map(announced).join()}],
        listeners: [${listeners.map(announced).join()}],
      },
    }
    globalThis[Symbol.for(${literal(HANDOVER.description)})] = (options, proceed) =>
      proceed({ ...options, ...resolved })
  `
}
