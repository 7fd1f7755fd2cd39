import { BOUND_CORE_GROUPS } from '../../application/properties.ts'
import { groupsOf } from '../../autoconfigure/absences.ts'
import type { Selection } from '../../autoconfigure/selection.ts'
import type { LoadedConfig, ShownProperty } from '../../config/config.ts'
import { labelsOf, relaxed } from '../../config/name.ts'
import type { Properties } from '../../config/properties.ts'
import { MASK, maskSecrets } from '../../diagnostics/secrets.ts'
import { type Command, misuse } from '../command.ts'
import { SCHEMA_FILE, writeEditorSchema } from '../editor-schema.ts'
import { inspect } from '../inspection.ts'
import { projectRoot } from '../project.ts'
import { columns, print, tell } from '../terminal.ts'
import { tellWarnings } from '../warnings.ts'

export const config: Command = {
  name: 'config',
  summary: 'Prints the effective configuration, or writes its schema for editors',
  usage: ['[prefix] [--json] [--<key>=<value> ...]', '--schema'],
  details: 'Each value is shown with the place that set it. Secrets are masked.',
  options: {
    json: { description: 'Prints the values as JSON' },
    schema: { description: `Writes ${SCHEMA_FILE}, with the application's own properties` },
  },
  mostPositionals: 1,
  takesProperties: true,
  async run({ positionals: [prefix], flags, args }) {
    if (flags.has('schema') && prefix) throw misuse(config, '--schema takes no prefix.')
    if (flags.has('schema') && flags.has('json'))
      tell('Warning: --json has no effect with --schema.')
    const { runtime, fault } = await inspect(projectRoot(), args)
    const { selection } = runtime.parts
    if (fault && !selection) throw fault
    const groups = declaredGroups(runtime.part('selection'))
    if (flags.has('schema')) return print(`Wrote ${writeEditorSchema(runtime.root, groups.all)}`)

    const loaded = runtime.part('config')
    const values = effectiveValues(loaded, groups).filter(under(loaded, prefix))
    if (flags.has('json')) print(JSON.stringify(values, null, 2))
    else if (values.length > 0) print(columns(values.map(asRow)))
    else tell(`Nothing is set under '${maskSecrets(prefix ?? '')}'.`)
    tellWarnings(runtime)
    // The values may be what explains the fault, so they come first.
    if (fault) throw fault
  },
}

interface Groups {
  readonly inUse: readonly Properties[]
  /** With those of the starters and beans that are off. */
  readonly all: readonly Properties[]
}

function declaredGroups({ starters, components, withheld }: Selection): Groups {
  const verdicts = [...starters, ...components]
  const active = verdicts.filter((it) => it.active).map(({ subject }) => subject)
  return {
    inUse: [...BOUND_CORE_GROUPS, ...groupsOf(active)],
    all: groupsOf([...verdicts.map(({ subject }) => subject), ...withheld.keys()]),
  }
}

/** What the groups in use bind, defaults included, and whatever else the sources set. */
function effectiveValues(loaded: LoadedConfig, { inUse, all }: Groups): ShownProperty<unknown>[] {
  // Binding is what marks a value as a secret, so even the groups that are off are bound.
  const explained = new Map(
    [...new Set([...inUse, ...all])].map((group) => [
      group,
      loaded.tentatively(() => loaded.explain(group)),
    ]),
  )
  const bound = inUse.flatMap((group) => (explained.get(group) ? loaded.explain(group) : []))
  const secrets = new Set(
    [...explained.values()].flatMap((values) =>
      (values ?? []).flatMap(({ key, value }) => (value === MASK ? key : [])),
    ),
  )
  const values = new Map(bound.map((it) => [it.key, it]))
  const isBound = (key: string): boolean => values.has(key.replace(/\[\d+\]$/, ''))
  for (const [index, { properties }] of loaded.sources().entries()) {
    const isShared = loaded.layers.sources[index]!.kind === 'variables'
    for (const { key, value, origin, read } of properties) {
      // The rest of the environment is none of the application's business.
      if (values.has(key) || isBound(key) || (isShared && !read)) continue
      values.set(key, { key, value: secrets.has(key) ? MASK : value, origin })
    }
  }
  return [...values.values()].sort((a, b) => (a.key < b.key ? -1 : 1))
}

function under(loaded: LoadedConfig, prefix = ''): (property: { key: string }) => boolean {
  const wanted = prefix ? labelsOf(loaded.layers.canonical(prefix.replace(/\.$/, ''))) : []
  return ({ key }) => {
    const labels = labelsOf(key)
    return wanted.every((label, index) => relaxed(label) === relaxed(labels[index] ?? ''))
  }
}

function asRow({ key, value, origin }: ShownProperty<unknown>): string[] {
  const isPlain = typeof value === 'string' && /^(?!\s)\P{Cc}+(?<!\s)$/u.test(value)
  return [`${key} = ${isPlain ? value : JSON.stringify(value)}`, `# ${origin}`]
}
