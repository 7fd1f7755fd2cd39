// Writes the pages that come from the code. With --check, fails if one is stale instead.
import { existsSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { apiReport } from './api-report.js'
import { filesIn, root } from './project.js'

const load = (file) => import(pathToFileURL(join(root, 'build', file.replace(/\.ts$/, '.js'))).href)
const { DOCUMENTED_CORE_GROUPS } = await load('src/application/properties.ts')
const { describeProperties, editorSchema } = await load('src/config/metadata.ts')

const NOTE = '<!-- Generated from the code by `npm run docs`. -->'
const cell = (text) => String(text).replaceAll('|', '\\|')
const table = (head, rows) =>
  [head, head.map(() => '---'), ...rows].map((row) => `| ${row.map(cell).join(' | ')} |`).join('\n')
const titleOf = (file) => (file.startsWith('src/diagnostics') ? 'core' : file.split('/')[1])

async function errorsPage() {
  const files = [...filesIn('src', /\/errors\.ts$/), ...filesIn('starters', /\/errors\.ts$/)]
  files.sort((a, b) => Number(titleOf(b) === 'core') - Number(titleOf(a) === 'core'))
  const sections = []
  for (const file of files) {
    const rows = Object.entries((await load(file)).failure.codes).map(([code, text]) => [
      `\`${code}\``,
      text,
    ])
    sections.push(`## ${titleOf(file)}`, table(['Code', 'Meaning'], rows))
  }
  return [
    '# Errors',
    NOTE,
    'Every error of the framework is a `LeavenError`. Its `code` is stable, its `message` names the ' +
      'cause and its place, and its `action` says what to do. `run` prints them as a report; ' +
      '`--debug` adds the stack. Faults that are found together are one error, under the code of the first.',
    ...sections,
  ]
}

async function groupsByOwner() {
  const owners = [['core', DOCUMENTED_CORE_GROUPS]]
  for (const file of filesIn('starters', /properties\.ts$/)) {
    const groups = Object.values(await load(file)).filter((value) => value?.kind === 'properties')
    const owner = owners.find(([title]) => title === titleOf(file))
    if (owner) owner[1].push(...groups)
    else owners.push([titleOf(file), groups])
  }
  return owners
}

function propertyRow({ key, type, default: fallback, description, deprecated }) {
  if (!description) throw new Error(`The property ${key} has no description.`)
  const shown = Array.isArray(fallback) ? fallback.join(', ') : (fallback ?? '')
  const advice = deprecated?.replacement ? `: use \`${deprecated.replacement}\`` : ''
  return [
    `\`${key}\``,
    type,
    shown === '' ? '' : `\`${shown}\``,
    description + (deprecated ? ` Deprecated${advice}.` : ''),
  ]
}

function propertiesPage(owners) {
  return [
    '# Properties',
    NOTE,
    '`spring.` is accepted in place of `leaven.` everywhere. [Configuration](configuration.md) says ' +
      'where properties are set, and which source wins.',
    ...owners.flatMap(([title, groups]) => [
      `## ${title}`,
      table(
        ['Property', 'Type', 'Default', 'Description'],
        groups.flatMap(describeProperties).map(propertyRow),
      ),
    ]),
  ]
}

const owners = await groupsByOwner()
const outputs = {
  'docs/api.md': [
    '# Public API',
    NOTE,
    'Everything that Leaven exports, and supports. CI fails if this page and the code differ, so a ' +
      'change to the API is always a change to this page.',
    ...apiReport(),
  ].join('\n\n'),
  'docs/errors.md': (await errorsPage()).join('\n\n'),
  'docs/properties.md': propertiesPage(owners).join('\n\n'),
  'docs/application.schema.json': JSON.stringify(
    editorSchema(owners.flatMap(([, groups]) => groups)),
    null,
    1,
  ),
}
for (const [file, text] of Object.entries(outputs)) {
  const path = join(root, file)
  if (!process.argv.includes('--check')) writeFileSync(path, `${text}\n`)
  else if (!existsSync(path) || readFileSync(path, 'utf8') !== `${text}\n`) {
    console.error(`${file} is stale. Run: npm run docs`)
    process.exitCode = 1
  }
}
