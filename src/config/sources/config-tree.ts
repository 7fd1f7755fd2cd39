import { isUtf8 } from 'node:buffer'
import { readdirSync, statSync } from 'node:fs'
import { join } from 'node:path'
import { readBytes } from '../formats/text.ts'
import { LIMITS, tooDeep } from '../limits.ts'
import { Source } from '../source.ts'

/** A folder of mounted secrets: each file's path is a key, and its content the value. */
export function configTreeSource(folder: string, name: string): Source {
  const source = new Source(`configtree:${name}`, 'tree')
  const walk = (path: readonly string[]): void => {
    if (path.length > LIMITS.nesting / 2) throw tooDeep(name)
    // Kubernetes keeps the real files in `..data`, and links to them.
    for (const child of readdirSync(join(folder, ...path)).filter((it) => !it.startsWith('..'))) {
      const file = join(folder, ...path, child)
      const stats = statSync(file, { throwIfNoEntry: false })
      if (stats?.isDirectory()) walk([...path, child])
      if (!stats?.isFile()) continue
      const origin = [name, ...path, child].join('/')
      const bytes = readBytes(file, origin)
      // A key store may lie beside the secrets. It is not text, so it is no property.
      if (!isUtf8(bytes)) continue
      const text = withoutLoneLineEnd(bytes.toString().replace(/^\uFEFF/, ''))
      source.add({ key: [...path, child].join('.'), text, origin, secret: true })
    }
  }
  walk([])
  return source
}

/** `echo secret > file` adds a line end that is not part of the secret. A PEM file keeps its own. */
function withoutLoneLineEnd(text: string): string {
  return text.indexOf('\n') === text.length - 1 ? text.replace(/\r?\n$/, '') : text
}
