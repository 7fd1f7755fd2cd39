import { camelCase } from '../../config/name.ts'
import { installation } from '../../diagnostics/installation.ts'
import { readPackage } from '../project.ts'
import { COMPILER_OPTIONS, type Files, json, packageJson, TEST_SCRIPT } from './package-files.ts'

export const STARTER_SUFFIX = '-leaven-starter'

export function starterFiles(scope: string, name: string, leaven: string): Files {
  const pascal = camelCase(`-${name}`)
  const names = { name, Service: `${pascal}Service`, Properties: `${pascal}Properties` }
  const packageName = scope + name + STARTER_SUFFIX
  const fields = {
    name: packageName,
    version: '0.1.0',
    type: 'module',
    exports: { '.': { types: './dist/index.d.ts', default: './dist/index.js' } },
    files: ['dist'],
    scripts: { build: 'tsc', prepare: 'tsc', test: TEST_SCRIPT },
    leaven: { starters: [{ name, module: './dist/index.js', prefixes: [name] }] },
    peerDependencies: { leaven: `^${readPackage(installation).version}` },
    // A required peer that is missing would be fetched from the registry, where Leaven is not.
    peerDependenciesMeta: { leaven: { optional: true } },
  }
  const output = { rootDir: 'src', outDir: 'dist', declaration: true, sourceMap: true }
  return {
    'package.json': packageJson(fields, undefined, { leaven }),
    'tsconfig.json': json({
      compilerOptions: { ...COMPILER_OPTIONS, ...output },
      include: ['src'],
    }),
    '.gitignore': 'node_modules/\n/dist/\n.env\n',
    'README.md': readme(packageName, names),
    'src/index.ts': index(names),
    'src/properties.ts': properties(names),
    'src/service.ts': service(names),
    'src/starter.ts': starter(names),
    'test/starter.test.ts': tests(names),
  }
}

type Names = Readonly<Record<'name' | 'Service' | 'Properties', string>>

const readme = (packageName: string, { name, Service }: Names): string => `# ${packageName}

An application that depends on this package can inject \`${Service}\`, unless it provides its own.

| Property | Default | Description |
| --- | --- | --- |
| \`${name}.enabled\` | \`true\` | Whether the starter is on. |
| \`${name}.greeting\` | \`Hello\` | What a greeting starts with. |
`

const index = ({
  Service,
  Properties,
}: Names): string => `export { ${Properties} } from './properties.ts'
export { ${Service} } from './service.ts'
export { default } from './starter.ts'
`

const properties = ({
  name,
  Properties,
}: Names): string => `import { properties, Type } from 'leaven'

export const ${Properties} = properties('${name}', {
  enabled: Type.Boolean({ default: true, description: 'Whether the starter is on.' }),
  greeting: Type.String({ default: 'Hello', description: 'What a greeting starts with.' }),
})
`

const service = ({ Service }: Names): string => `export class ${Service} {
  readonly #greeting: string

  constructor(greeting: string) {
    this.#greeting = greeting
  }

  greet(name: string): string {
    return \`\${this.#greeting}, \${name}!\`
  }
}
`

const starter = ({
  name,
  Service,
  Properties,
}: Names): string => `import { bean, onMissingBean, onProperty, starter } from 'leaven'
import { ${Properties} } from './properties.ts'
import { ${Service} } from './service.ts'

export default starter({
  name: '${name}',
  when: [onProperty('${name}.enabled', { matchIfMissing: true })],
  beans: [
    bean({
      provides: ${Service},
      when: [onMissingBean()],
      inject: { settings: ${Properties} },
      create: ({ settings }) => new ${Service}(settings.greeting),
    }),
  ],
})
`

const tests = ({ name, Service }: Names): string => `import assert from 'node:assert/strict'
import { test } from 'node:test'
import { bean, optional } from 'leaven'
import { testStarter } from 'leaven/testing'
import starter, { ${Service} } from '../src/index.ts'

test('it is off when ${name}.enabled is false', async (t) => {
  const app = await testStarter(starter, { properties: { '${name}.enabled': false } })
  t.after(() => app.close())
  assert.equal(await app.get(optional(${Service})), undefined)
})

test('it is on without any property', async (t) => {
  const app = await testStarter(starter)
  t.after(() => app.close())
  assert.equal((await app.get(${Service})).greet('Ada'), 'Hello, Ada!')
})

test('it is configured by its properties', async (t) => {
  const app = await testStarter(starter, { properties: { '${name}.greeting': 'Welcome' } })
  t.after(() => app.close())
  assert.equal((await app.get(${Service})).greet('Ada'), 'Welcome, Ada!')
})

test("it backs off for the application's own bean", async (t) => {
  const own = new ${Service}('Hi')
  const components = [bean({ provides: ${Service}, create: () => own })]
  const app = await testStarter(starter, { components })
  t.after(() => app.close())
  assert.equal(await app.get(${Service}), own)
})
`
