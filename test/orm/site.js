import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { Migrations } from 'leaven/orm'
import { appFor } from '../support/app.js'
import { folder } from '../support/folders.js'

export const CREATE = 'create table log (step varchar(20));\n'
export const logs = (step) => `insert into log values ('${step}');\n`

/** `{ V1__log: text }` as files of the folder of migrations. */
export const inFolder = (files) =>
  Object.fromEntries(Object.entries(files).map(([name, text]) => [`migrations/${name}.sql`, text]))

export const statesOf = async (app) =>
  (await (await app.get(Migrations)).status()).map(({ name, state }) => `${name} ${state}`)

/** Without those that a busy machine causes. */
export const warningsOf = (app) =>
  app.logs.flatMap(({ level, msg }) => (level === 40 && !msg.includes('is slow') ? msg : []))

/** An application's folder, which can be edited and started again and again. */
export function site(t, target, files) {
  const root = folder(t, files)
  return {
    root,
    write: (name, text) => writeFileSync(join(root, name), text),
    start: ({ properties, ...options } = {}) =>
      appFor(t, {
        root,
        packages: ['kysely'],
        properties: { ...target.properties, ...properties },
        ...options,
      }),
    rows: () => target.query('select * from leaven_migrations order by name'),
    log: async () => (await target.query('select step from log')).map(({ step }) => step),
  }
}
