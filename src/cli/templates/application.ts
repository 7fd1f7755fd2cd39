import { type Addition, packagesOf } from '../additions.ts'
import { withBlock } from '../config-block.ts'
import { editorSchemaText, SCHEMA_FILE } from '../editor-schema.ts'
import { testedVersions } from '../leaven-spec.ts'
import type { Caller } from '../package-manager.ts'
import { containerFiles } from './container.ts'
import { COMPILER_OPTIONS, type Files, json, packageJson, TEST_SCRIPT } from './package-files.ts'

/** Signals reach only the shell that runs a script, and Debian's does not pass them on. */
const scripts = (exec: string): object => ({
  start: `${exec}node --import leaven/register src/main.ts`,
  dev: `${exec}leaven dev`,
  build: 'leaven build',
  test: TEST_SCRIPT,
  typecheck: 'tsc',
})

const EXEC_FOR_WINDOWS =
  '@rem Scripts in package.json begin with "exec", so that sh hands signals to the server.\r\n' +
  '@rem Windows has no such command, and finds this file instead.\r\n' +
  '@%*\r\n'

const CONFIGURATION = `# yaml-language-server: $schema=./${SCHEMA_FILE}
server:
  port: 8080

hello:
  name: world
`

const MAIN = `import { run } from 'leaven'

await run(import.meta.url)
`

const CONTROLLER = `import { properties, Type } from 'leaven'
import { controller } from 'leaven/web'

const HelloProperties = properties('hello', {
  name: Type.String({ default: 'world', description: 'Who is greeted.' }),
})

export const helloController = controller({
  name: 'hello',
  path: '/hello',
  inject: { settings: HelloProperties },
  routes: (route, { settings }) => ({
    say: route.get('/say', () => \`Hello, \${settings.name}!\`),
  }),
})
`

const TEST = `import assert from 'node:assert/strict'
import { test } from 'node:test'
import { optional } from 'leaven'
import { Tokens } from 'leaven/security'
import { testApp } from 'leaven/testing'

const main = new URL('../src/main.ts', import.meta.url)

test('GET /hello/say greets the configured name', async (t) => {
  const app = await testApp({ main, properties: { 'hello.name': 'Ada' } })
  t.after(() => app.close())
  // Once security is on, a route needs a token.
  const token = await (await app.get(optional(Tokens)))?.issue({ subject: 'ada' })
  const headers = token ? { authorization: \`Bearer \${token}\` } : {}

  const response = await app.inject({ url: '/hello/say', headers })

  assert.equal(response.statusCode, 200)
  assert.equal(response.body, 'Hello, Ada!')
})
`

const readme = (name: string): string => `# ${name}

| Command | What it does |
| --- | --- |
| \`npm run dev\` | Serves http://127.0.0.1:8080/hello/say, and restarts on every change |
| \`npm test\` | Runs \`test/*.test.ts\` |
| \`npm run typecheck\` | Checks the types |
| \`npm start\` | Runs the source |
| \`npm run build\` | Writes \`dist/\`, which runs anywhere with \`node main.js\` |
| \`docker build --tag ${name} .\` | Makes an image of that |
| \`npx --no leaven add data\` | Adds a starter: \`data\`, \`mysql\`, \`postgres\`, \`mail\` and more |
| \`npx --no leaven doctor\` | Checks the configuration and the beans |
`

export function applicationFiles(
  name: string,
  leaven: string,
  additions: Addition[],
  caller: Caller,
): Files {
  // Bun and later Yarns bring shells of their own, which have no `exec`.
  const hasOwnShell =
    caller.manager === 'bun' || (caller.manager === 'yarn' && caller.major !== '1')
  const { main, dev } = packagesOf(additions)
  return {
    'package.json': packageJson(
      {
        name,
        version: '0.1.0',
        private: true,
        type: 'module',
        scripts: scripts(hasOwnShell ? '' : 'exec '),
      },
      { leaven, ...testedVersions(main) },
      testedVersions(dev),
    ),
    'tsconfig.json': json({
      compilerOptions: { ...COMPILER_OPTIONS, noEmit: true },
      include: ['src', 'test'],
    }),
    '.gitignore': 'node_modules/\n/dist/\n/data/\n.env\n',
    ...containerFiles(leaven, caller),
    ...(!hasOwnShell && { 'exec.cmd': EXEC_FOR_WINDOWS }),
    'README.md': readme(name),
    'application.yml': additions.reduce((yaml, { block }) => withBlock(yaml, block), CONFIGURATION),
    [SCHEMA_FILE]: editorSchemaText([]),
    'src/main.ts': MAIN,
    'src/hello.controller.ts': CONTROLLER,
    'test/hello.test.ts': TEST,
  }
}
