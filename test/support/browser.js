import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { chromium } from 'playwright-core'

const installed = ['chromium', 'chromium-browser', 'google-chrome'].flatMap((name) =>
  (process.env.PATH ?? '').split(delimiter).map((folder) => join(folder, name)),
)
const executablePath = [...installed, chromium.executablePath()].find((path) => existsSync(path))
const absence = 'no Chromium; install one with: npx playwright-core install chromium'
if (!executablePath && process.env.CI) throw new Error(`There is ${absence}`)

/** The options of a test that needs a browser. */
export const needsBrowser = { skip: executablePath ? false : absence }

/**
 * One browser for all the tests under `t`. The function that it gives opens a page, whose
 * `complaints` are its uncaught errors and dialogs, and whose `requested` are the URLs it asked for.
 */
export function browserFor(t) {
  let launching
  t.teardown(async () => (await launching)?.close())
  return async (t, url, options) => {
    const browser = await (launching ??= chromium.launch({ executablePath }))
    const page = await browser.newPage({ viewport: { width: 1280, height: 800 }, ...options })
    t.teardown(() => page.close())
    page.setDefaultTimeout(60_000)
    const [complaints, requests] = [[], []]
    page.on('pageerror', (error) => complaints.push(error.message))
    page.on('dialog', (dialog) => (complaints.push(dialog.message()), dialog.dismiss()))
    page.on('request', (request) => requests.push(request.url()))
    await page.goto(url)
    return Object.assign(page, { complaints, requested: requests })
  }
}
