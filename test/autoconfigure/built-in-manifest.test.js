import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { loadConfig } from 'leaven'
import t from 'tap'
import { checkout, folder } from '../support/folders.js'

const { leaven, peerDependencies } = JSON.parse(
  readFileSync(join(checkout, 'package.json'), 'utf8'),
)
const nameOf = ({ name }) => name.replace(/^[A-Z](?![A-Z])/, (initial) => initial.toLowerCase())

for (const entry of leaven.starters) {
  t.test(`the manifest entry of '${entry.name}' is true to its code`, async (t) => {
    const { default: starter } = await import(pathToFileURL(join(checkout, entry.module)).href)
    const config = await loadConfig({ root: folder(t), env: {} })
    const beans = typeof starter.beans === 'function' ? starter.beans(config) : starter.beans
    t.equal(starter.name, entry.name)

    const provided = beans.map((bean) => nameOf(bean.provides ?? bean))
    for (const name of entry.provides ?? []) t.ok(provided.includes(name), `it provides ${name}`)

    const needed = [starter, ...beans].flatMap((it) => Object.values(it.inject))
    const collected = needed.flatMap((need) => (need.kind === 'all' ? need.key.name : []))
    for (const name of entry.collects ?? []) t.ok(collected.includes(name), `it collects ${name}`)

    const groups = [...starter.properties, ...needed]
    const prefixes = groups.flatMap((group) => (group.kind === 'properties' ? group.prefix : []))
    const overlap = (a, b) => `${a}.`.startsWith(`${b}.`) || `${b}.`.startsWith(`${a}.`)
    for (const prefix of [...(entry.prefixes ?? []), ...Object.values(entry.aliases ?? {})]) {
      t.ok(
        prefixes.some((read) => overlap(read, prefix)),
        `it reads ${prefix}`,
      )
    }

    for (const name of entry.onPackage ?? []) {
      t.ok(peerDependencies[name], `${name} is a peer dependency`)
      const evaluation = { config, hasPackage: (other) => other !== name, providersOf: () => [] }
      const outcomes = starter.when.map((condition) => condition.evaluate(evaluation))
      t.ok(
        outcomes.some(({ matches, message }) => !matches && message.includes(name)),
        `it needs ${name}`,
      )
    }
  })
}
