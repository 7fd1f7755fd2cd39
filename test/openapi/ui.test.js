import t from 'tap'
import { SECRET, sign } from '../security/secured.js'
import { appFor } from '../support/app.js'
import { browserFor, needsBrowser } from '../support/browser.js'
import { BOTH, shop } from './documented.js'

const open = browserFor(t)

t.test(
  'Swagger UI calls a guarded route, below a context path and with the security headers on',
  needsBrowser,
  async (t) => {
    const app = await appFor(t, {
      listen: true,
      packages: [...BOTH, 'jose'],
      components: [
        shop((route) => ({ me: route.get('/me', ({ principal }) => principal.subject) })),
      ],
      properties: {
        'server.servlet.context-path': '/api',
        'leaven.web.security-headers.enabled': true,
        'leaven.security': { 'jwt.secret': SECRET, 'public-paths': '/swagger-ui/**' },
      },
    })
    const { origin } = new URL(app.url)
    for (const path of ['/api/swagger-ui', '/api/swagger-ui/']) {
      const page = await open(t, origin + path)
      await page.getByRole('button', { name: 'Authorize', exact: true }).click()
      await page.locator('.modal-ux input').fill(await sign())
      await page.getByRole('button', { name: 'Apply credentials' }).click()
      await page.locator('.close-modal').click()
      await page.locator('.opblock-summary-control').click()
      await page.getByRole('button', { name: 'Try it out' }).click()
      const [response] = await Promise.all([
        page.waitForResponse(`${origin}/api/me`),
        page.getByRole('button', { name: 'Execute' }).click(),
      ])
      t.equal(await response.text(), 'ada')
      t.same(page.complaints, [])
      t.same(
        page.requested.filter((url) => !url.startsWith(`${origin}/api/`)),
        [],
        'it asks for nothing from elsewhere',
      )
    }
  },
)
