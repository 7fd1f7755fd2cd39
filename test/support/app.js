import { testApp } from 'leaven/testing'
import { folder } from './folders.js'

/** A test application in a folder of its own (with `files`), closed when the test ends unless `keepOpen`. */
export async function appFor(t, { files, keepOpen, ...options } = {}) {
  const app = await testApp({ root: options.root ?? folder(t, files), ...options })
  if (!keepOpen) t.teardown(() => app.close())
  return app
}

/** The error of a start-up that must fail. */
export async function failureOf(t, options) {
  const app = await appFor(t, options).catch((error) => ({ error }))
  if (!app.error) throw new Error('The application started, and should not have')
  return app.error
}
