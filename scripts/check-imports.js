// Imports point one way: sample → starters → src. The linter refuses cycles between files.
import { readFileSync } from 'node:fs'
import { join, posix } from 'node:path'
import { filesIn, manifest, root } from './project.js'

/** The folders of src, lowest first. Each may import those before it. */
const LAYERS = [
  'diagnostics',
  'container',
  'config',
  'conditions',
  'logging',
  'autoconfigure',
  'application',
  'testing',
  'cli',
]

/** All that `config` knows of `container`, and a bean of conditions: what a key, a condition and a check are. */
const ONLY = {
  'config → container': ['src/container/key.ts'],
  'container → conditions': ['src/conditions/condition.ts', 'src/conditions/check.ts'],
}

const PUBLIC = Object.keys(manifest.exports).map((path) => posix.join('leaven', path))
const IMPORT = /^(?!\s*(?:\*|\/\/)).*?(?:\bfrom|^import|\bimport\()\s*'([^']+)'/gm

export function faultOf(file, specifier) {
  const [area, part] = file.split('/')
  if (!specifier.startsWith('.')) {
    if (specifier.split('/')[0] !== 'leaven') return undefined
    if (area === 'src') return 'the core imports neither itself by name nor a starter'
    return PUBLIC.includes(specifier) ? undefined : 'that is not a public entry'
  }
  const target = posix.join(posix.dirname(file), specifier)
  const [targetArea, targetPart] = target.split('/')
  if (area !== 'src') {
    const home =
      area === 'starters' ? `starters/${part}/` : file.replace(/(?<=\/)(?:src|test)\/.*/, '')
    return target.startsWith(home) ? undefined : 'outside its own folder, only public entries count'
  }
  if (targetArea !== 'src') return 'the core knows no starter'
  if (part === 'index.ts') return undefined
  const allowed = ONLY[`${part} → ${targetPart}`]
  if (allowed) return allowed.includes(target) ? undefined : `it may import only ${allowed}`
  const isBelow = LAYERS.includes(targetPart) && LAYERS.indexOf(targetPart) <= LAYERS.indexOf(part)
  return isBelow ? undefined : `${targetPart} is not below ${part}`
}

if (process.argv[1] === import.meta.filename) {
  const files = ['src', 'starters', 'sample'].flatMap((folder) => filesIn(folder, /\.ts$/))
  for (const file of files) {
    // Template literals hold the text of generated projects, whose imports are not ours.
    const code = readFileSync(join(root, file), 'utf8').replace(/`(?:[^`\\]|\\[^])*`/g, '``')
    for (const [, specifier] of code.matchAll(IMPORT)) {
      const fault = faultOf(file, specifier)
      if (!fault) continue
      console.error(`${file} imports '${specifier}': ${fault}.`)
      process.exitCode = 1
    }
  }
  console.log(`Checked the imports of ${files.length} files.`)
}
