import t from 'tap'
import { application, leaven, read, spawnLeaven } from './command.js'

const files = {
  'src/shop.bean.ts': `import { bean, properties, Secret, Type } from 'leaven'
    const settings = properties('shop', {
      name: Type.String({ description: 'What the sign says.' }),
      floors: Type.Integer({ default: 1 }),
      city: Type.Optional(Type.String()),
      combination: Type.Optional(Secret()),
    })
    export const shop = bean({ name: 'shop', inject: { settings }, create: () => 1 })`,
  'application.yml':
    'shop:\n  name: Corner\n  combination: hunter2\nother:\n  password: hunter2\n  url: mysql://app:hunter2@db.example.test/shop',
}

t.test('it prints the values under a prefix, each with its origin', async (t) => {
  const args = ['config', 'shop', '--json']
  const { stdout } = await leaven(t, application(t, files), args, { SHOP_CITY: 'Bern' })
  t.strictSame(JSON.parse(stdout), [
    { key: 'shop.city', value: 'Bern', origin: 'environment variable SHOP_CITY' },
    { key: 'shop.combination', value: '******', origin: 'application.yml:3:16' },
    { key: 'shop.floors', value: 1, origin: 'default' },
    { key: 'shop.name', value: 'Corner', origin: 'application.yml:2:9' },
  ])
})

t.test('no secret and no unrelated variable is printed', async (t) => {
  const { stdout, stderr } = await leaven(t, application(t, files), ['config'], { X: 'hunter2' })
  t.match(stdout, /^other\.url = mysql:\/\/app:\*+@db\.example\.test\/shop +# application\.yml:6/m)
  t.notMatch(stdout + stderr, 'hunter2')
})

t.test('a bad value is shown with the others, still masked, and exits with 1', async (t) => {
  const result = await leaven(t, application(t, files), ['config', 'shop', '--shop.floors=many'])
  t.match(result, { code: 1, stdout: 'shop.floors = many', stderr: 'shop.floors' })
  t.notMatch(result.stdout + result.stderr, 'hunter2')
})

t.test("--schema writes the built-in properties and the application's own", async (t) => {
  const root = application(t, files)
  await leaven(t, root, ['config', '--schema'])
  t.match(await leaven(t, root, ['config', '--schema']), { code: 0 }, 'it replaces its own file')
  const { properties } = JSON.parse(read(root, 'application.schema.json'))
  t.equal(properties.shop.properties.name.description, 'What the sign says.')
  t.ok(properties.server.properties.port)
})

t.test("--schema leaves a user's file alone", async (t) => {
  const root = application(t, { 'application.schema.json': '{}' })
  t.match(await leaven(t, root, ['config', '--schema']), { code: 1, stderr: 'FILE_EXISTS' })
  t.equal(read(root, 'application.schema.json'), '{}')
})

t.test('a long result passes a pipe whole, and closed pipes are no failure', async (t) => {
  const lines = Array.from({ length: 3000 }, (_, index) => `long.key${index}=${'x'.repeat(99)}`)
  const root = application(t, { 'application.properties': lines.join('\n') })
  const { stdout } = await leaven(t, root, ['config', 'long'])
  t.equal(stdout.match(/\n/g).length, lines.length)

  const { child, exited } = spawnLeaven(t, root, ['config', 'long'])
  child.stdout.destroy()
  child.stderr.destroy()
  t.match(await exited, { code: 0 })
})

t.test('it warns of what has no effect', async (t) => {
  const main =
    "import { run } from 'leaven'\nawait run(import.meta.url, { args: ['--server.prot=1'] })"
  const root = application(t, { 'src/main.ts': main })
  t.match(await leaven(t, root, ['config', 'server', '--server.port=1']), {
    code: 0,
    stderr: /its own 'args'[^]*Did you mean server\.port/,
  })
})
