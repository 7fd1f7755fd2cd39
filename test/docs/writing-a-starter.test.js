import { once } from 'node:events'
import { createServer } from 'node:http'
import { text } from 'node:stream/consumers'
import { transformSync } from 'esbuild'
import t from 'tap'
import { examplesOf } from '../../scripts/check-examples.js'
import { appFor } from '../support/app.js'
import { project } from '../support/folders.js'

/** An application that has the tutorial's package installed, made from the page's own code. */
function installed(t) {
  const files = { 'package.json': { dependencies: { leaven: '*', 'sms-leaven-starter': '*' } } }
  for (const { language, path, code } of examplesOf('docs/writing-a-starter.md')) {
    const name = language === 'json' ? 'package.json' : path.replace(/^src(.*)ts$/, 'dist$1js')
    const content =
      language === 'json'
        ? code
        : transformSync(code, { loader: 'ts' }).code.replaceAll('.ts"', '.js"')
    files[`node_modules/sms-leaven-starter/${name}`] = content
  }
  return project(t, files)
}

t.test("the tutorial's starter is off until its property is set", async (t) => {
  const app = await appFor(t, { root: installed(t) })
  t.match(app.report.negativeMatches.sms.notMatched, [{ message: "'sms.url' is not set" }])
})

t.test("the tutorial's starter sends a message", async (t) => {
  const received = []
  const gateway = createServer((request, response) => {
    void text(request).then((body) =>
      response.end(String(received.push([request.headers.authorization, body]))),
    )
  })
  await once(gateway.listen(0, '127.0.0.1'), 'listening')
  t.teardown(() => gateway.close().closeAllConnections())
  const env = {
    SMS_URL: `http://127.0.0.1:${gateway.address().port}/`,
    SMS_API_KEY: 'key',
    SMS_TIMEOUT: '1m',
  }
  const app = await appFor(t, { root: installed(t), env })
  await app.fastify.sms.send('555', 'Hello')
  t.strictSame(received, [['Bearer key', '{"to":"555","text":"Hello"}']])
})
