import { dirname, resolve } from 'node:path'
import { moduleAt, specifiersOf } from '../../application/imports.ts'
import type { Findings } from './identity.ts'
import { CODE, compiled, type Needs } from './needs.ts'
import { installedName } from './packages.ts'

/** pino runs a transport in a thread, which loads pino's own files and the target from the disk. */
export function meetTransport(
  needs: Needs,
  module: string,
  { strings, references }: Findings,
  bundled: Iterable<string>,
): void {
  const { packages } = needs
  for (const file of bundled) {
    const owner = file.endsWith('pino.js') && packages.ownerOf(file)
    if (owner && installedName(owner) === 'pino') packages.whole.add(owner)
  }

  const imported = specifiersOf(module)
  const texts = strings.filter((text) => !imported.includes(text) || text.includes('pino-'))
  const named = new Set([
    ...needs.declaredAmong(texts, module),
    ...texts.filter((text) => /\bpino[-/]/.test(text)),
  ])
  const targets = [...named].filter((name) => needs.copyPackage(name, module))
  const paths = references.filter(({ text }) => CODE.test(text)).map(({ literal }) => literal)
  for (const text of texts.filter((it) => it.startsWith('.') && !paths.includes(it))) {
    const file = moduleAt(resolve(dirname(module), text))
    const place = file && CODE.test(file) && needs.placeSeenBy(module, compiled(file))
    if (!place) continue
    needs.entries.set(place, { file })
    // pino starts a relative target from its caller, which is now the bundle.
    needs.rename(module, text, `./${place}`)
    targets.push(text)
  }
  if (targets.length + paths.length > 0) return
  needs.doubt(module, 'starts a transport of pino whose target')
}
