import { mkdirSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import fc from 'fast-check'
import { LeavenError, loadConfig, properties, Type } from 'leaven'
import t from 'tap'
import { stringify } from 'yaml'
import { folder } from '../support/folders.js'

const text = fc.string({
  unit: fc.constantFrom(...'aZ09 \t\n#:=!$\\"\'{}[],-&*é茶'.split(''), '🍵', 'null', 'no', '1.10'),
})
const scalar = fc.oneof(
  text.filter((it) => !it.includes('${')),
  fc.maxSafeInteger(),
  fc.boolean(),
)
const keys = fc.constantFrom('alpha', 'maxSize', 'oauth2Url', 'b', 'readOnlyMode')
const { group } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    scalar,
    fc.array(fc.maxSafeInteger(), { minLength: 1, maxLength: 12 }),
    tie('group'),
  ),
  group: fc.dictionary(keys, tie('value'), { minKeys: 1, noNullPrototype: true }),
}))

function schemaOf(value) {
  if (Array.isArray(value)) return Type.Array(Type.Integer())
  if (typeof value !== 'object')
    return { string: Type.String, number: Type.Integer, boolean: Type.Boolean }[typeof value]()
  return Type.Object(
    Object.fromEntries(Object.entries(value).map(([key, it]) => [key, schemaOf(it)])),
  )
}

const leaves = (value, path = []) =>
  typeof value === 'object'
    ? Object.entries(value).flatMap(([key, it]) => leaves(it, [...path, key]))
    : [[path, String(value)]]
const dotted = (path) =>
  path
    .join('.')
    .replace(/\.(\d+)/g, '[$1]')
    .replace(/[A-Z]/g, (it) => `-${it.toLowerCase()}`)
const variable = (path) => path.join('_').replace(/[A-Z]/g, '_$&').toUpperCase()
const unicode = (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`
const lines = (tree, line) => leaves(tree).map(line).join('\n')

const FORMATS = {
  yaml: (tree) => ({ files: { 'application.yml': stringify(tree) } }),
  properties: (tree) => ({
    files: {
      'application.properties': lines(
        tree,
        ([path, it]) => `${dotted(path)}=${it.replace(/[\s\\]/g, unicode)}`,
      ),
    },
  }),
  dotenv: (tree) => ({
    files: {
      '.env': lines(tree, ([path, it]) => `${variable(path)}="${it.replace(/["\\]/g, '\\$&')}"`),
    },
  }),
  environment: (tree) => ({
    env: Object.fromEntries(leaves(tree).map(([path, it]) => [variable(path), it])),
  }),
  json: (tree) => ({ env: { LEAVEN_APPLICATION_JSON: JSON.stringify(tree) } }),
  arguments: (tree) => ({ args: leaves(tree).map(([path, it]) => `--${dotted(path)}=${it}`) }),
  option: (tree) => ({ properties: tree }),
}

/** Gives each load a fresh folder. */
function loader(t) {
  const parent = folder(t)
  let count = 0
  return ({ files = {}, ...options }) => {
    const root = join(parent, String(count++))
    mkdirSync(root)
    for (const [name, content] of Object.entries(files)) writeFileSync(join(root, name), content)
    return loadConfig({ root, env: {}, ...options })
  }
}

for (const [format, write] of Object.entries(FORMATS)) {
  t.test(`any tree written as ${format} binds to itself`, async (t) => {
    const load = loader(t)
    const property = fc.asyncProperty(group, async (shop) => {
      const bound = (await load(write({ shop }))).bind(properties('shop', schemaOf(shop)))
      return JSON.stringify(bound) === JSON.stringify(shop)
    })
    await t.resolves(fc.assert(property, { seed: 20_240_301, numRuns: 100 }))
  })
}

const PIECES =
  'shop|a|b|.|: |:|=|\n|\n  |- |[|]|[0]|{|}|,|"|\'|&a |*a|<<: |${|\\|\\u|#|---\n|? |!|!!str |>|%|\t|spring.profiles|.active|spring.config.import|.group|leaven.config.activate.on-profile|file:|*/|(|\0'.split(
    '|',
  )
const bytes = fc.oneof(
  fc.uint8Array().map((array) => Buffer.from(array)),
  fc
    .array(fc.constantFrom(...PIECES), { maxLength: 25 })
    .map((pieces) => Buffer.from(pieces.join(''))),
)

for (const name of ['application.yml', 'application.properties', '.env']) {
  t.test(`any bytes in ${name} give a value or a LeavenError`, async (t) => {
    const load = loader(t)
    const Anything = properties('shop', {
      a: Type.Optional(Type.Unknown()),
      b: Type.Optional(Type.Array(Type.Integer())),
    })
    const property = fc.asyncProperty(bytes, async (content) => {
      try {
        const config = await load({ files: { [name]: content } })
        config.sources()
        config.bind(Anything)
      } catch (error) {
        if (!(error instanceof LeavenError)) throw error
      }
    })
    await t.resolves(fc.assert(property, { seed: 20_240_302, numRuns: 400 }))
  })
}
