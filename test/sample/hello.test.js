import { join } from 'node:path'
import hello, { HelloService } from 'hello-leaven-starter'
import { bean, optional } from 'leaven'
import t from 'tap'
import { appFor } from '../support/app.js'
import { checkout } from '../support/folders.js'
import { spawnNode } from '../support/processes.js'

const sample = (t, { args = [], env } = {}) =>
  spawnNode(t, join(checkout, 'sample/app/dist/main.js'), {
    args,
    env: { DATABASE_URL: 'sqlite::memory:', ...env },
  })
const text = async (url) => (await fetch(url)).text()

t.test(
  'the sample introduces itself, greets, hands out ids, and logs the annotated route',
  async (t) => {
    const app = sample(t)
    const url = await app.url()
    t.equal(await text(`${url}/hello/Zo%C3%AB`), 'Hello, Zoë!')
    t.match(await text(`${url}/ids/next`), /^\d{18,19}$/)
    t.equal(await text(`${url}/hello/say`), 'Hello! My name is xiaoming, I come from beijing')
    const [line] = await app.printed(/^.*"handler".*$/m)
    t.match(JSON.parse(line), {
      uri: '/hello/say',
      handler: 'hello.say',
      description: 'Introduces the service',
      status: 200,
    })
    t.notMatch(app.output.stdout, 'Unknown property')
  },
)

t.test('a variable or an argument changes the name', async (t) => {
  for (const app of [
    sample(t, { env: { HELLO_NAME: 'Ada' } }),
    sample(t, { args: ['--hello.name=Ada'] }),
  ]) {
    t.equal(
      await text(`${await app.url()}/hello/say`),
      'Hello! My name is Ada, I come from beijing',
    )
  }
})

t.test(
  'with the starter off, the sample stops with a report that names the property',
  async (t) => {
    const { code, stderr } = await sample(t, { args: ['--hello.enabled=false'] }).exited
    t.equal(code, 1)
    t.match(
      stderr,
      /src\/hello\.controller\.ts:\d+\) needs 'helloService'[^]*'hello\.enabled' is 'false'/,
    )
  },
)

t.test("the starter is off, on, configured, and backs off for the user's bean", async (t) => {
  const service = async (options) =>
    (await appFor(t, { starters: [hello], ...options })).get(optional(HelloService))
  t.equal(await service({ properties: { 'hello.enabled': false } }), undefined)
  t.equal((await service()).greet('Ada'), 'Hello, Ada!')
  t.equal(
    (await service({ properties: { hello: { prefix: '<', suffix: '>' } } })).greet('Ada'),
    '<Ada>',
  )
  const mine = new HelloService({})
  t.equal(
    await service({ components: [bean({ provides: HelloService, create: () => mine })] }),
    mine,
  )
})
