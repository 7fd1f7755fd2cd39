// The public surface, read from the declarations in dist/: each export, and each type that one names.
import { readFileSync } from 'node:fs'
import { dirname, join, posix } from 'node:path'
import { manifest, root } from './project.js'

const DECLARATION =
  /^(?:export )?(?:declare )?(?:abstract )?(?:const|function|class|interface|type) ([\w$]+)/
const LINK = /^(?:import|export) (?:type )?\{(.*)\} from '(.+)';$/

/** The sections of docs/api.md. */
export function apiReport() {
  const entries = Object.entries(manifest.exports)
    .filter(([, target]) => target.types)
    .map(([path, { types }]) => [posix.join('leaven', path), moduleAt(join(root, types))])
  const exported = new Set(
    entries.flatMap(([, entry]) => namesOf(entry).map((name) => textOf(lookUp(entry, name)))),
  )
  return entries.flatMap(([title, entry]) => {
    const code = surfaceOf(entry, exported)
    return [`## ${title}`, code ? `\`\`\`typescript\n${code}\n\`\`\`` : 'It exports nothing.']
  })
}

function surfaceOf(entry, exported) {
  const reached = new Map(namesOf(entry).map((name) => [name, lookUp(entry, name)]))
  const listed = [...reached].map(([name, found]) => {
    if (found.foreign) return `export { ${name} } from '${found.foreign}';`
    const alias = found.name === name ? '' : `\nexport { ${found.name} as ${name} };`
    return textOf(found).replace(/^(?=\w)/gm, alias ? '' : 'export ') + alias
  })
  const unlisted = new Set()
  for (const { module, statements = [] } of reached.values()) {
    // A name before a colon or a bracket is a member's, not a type's.
    for (const [name] of statements.join().matchAll(/(?<![\w.'])[\w$]+(?![\w$]|\??[:(])/g)) {
      const found = lookUp(module, name)
      const text = textOf(found)
      if (!text || exported.has(text) || unlisted.has(text)) continue
      unlisted.add(text)
      reached.set(text, found)
    }
  }
  const modules = new Set([entry, ...[...reached.values()].flatMap(({ module }) => module ?? [])])
  const merged = [...modules].flatMap(({ augmentations }) => augmentations)
  const rest =
    unlisted.size > 0 ? ['// Named above, and not exported:', ...[...unlisted].sort()] : []
  return [...listed, ...merged, ...rest].join('\n')
}

function lookUp(module, name) {
  const statements = module.declarations.get(name)
  if (statements) return { module, name, statements }
  const link = module.links.get(name)
  if (!link) return {}
  if (link.from === undefined) return lookUp(module, link.name)
  if (!link.from.startsWith('.')) return { foreign: link.from }
  return lookUp(moduleAt(join(dirname(module.file), link.from.replace(/ts$/, 'd.ts'))), link.name)
}

const namesOf = ({ exports }) => [...exports].sort()
const textOf = ({ statements = [] }) => statements.join('\n')
const modules = new Map()

/** tsc starts each statement of a declaration file at the left margin, and indents the rest. */
function moduleAt(file) {
  if (modules.has(file)) return modules.get(file)
  const [declarations, links, exports, augmentations] = [new Map(), new Map(), new Set(), []]
  const text = readFileSync(file, 'utf8').replace(/^ *\/\*\*[^]*?\*\/\n/gm, '')
  for (const statement of text.trim().split(/\n(?=\w)/)) {
    const [, declared] = DECLARATION.exec(statement) ?? []
    const [, list, from] = LINK.exec(statement) ?? []
    const [, fallback] = /^export default ([\w$]+);/.exec(statement) ?? []
    const named = (list?.split(',') ?? [declared ?? '']).flatMap((item) => {
      const [name, alias = name] = item
        .trim()
        .replace(/^type /, '')
        .split(' as ')
      if (list) links.set(alias, { name, from })
      return alias || []
    })
    if (statement.startsWith('export')) for (const name of named) exports.add(name)
    if (fallback) links.set('default', { name: fallback })
    if (statement.startsWith('declare module')) augmentations.push(statement)
    if (!declared) continue
    const bare = statement.replace(/^(?:export )?(?:declare )?/, '')
    declarations.set(declared, [...(declarations.get(declared) ?? []), bare])
  }
  modules.set(file, { file, declarations, links, exports, augmentations })
  return modules.get(file)
}
