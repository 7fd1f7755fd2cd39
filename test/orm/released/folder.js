// What 0.1.0 applied to the databases beside this file. Today none of it would be taken as it was.
import { bean } from 'leaven'
import { Migration } from 'leaven/orm'

const logs = (step) => `insert into log values ('${step}');\n`

const named = [
  '1_books.up',
  '1_books.down',
  '2_a.undo',
  'B2__all',
  'U3__books',
  'V1__a',
  'V1.1__b',
  'V1_2__c',
  'V3__books',
  'R__view',
  'afterMigrate',
  'beforeClean__x',
]

export const files = {
  'migrations/0_log.sql': 'create table log (step varchar(30));',
  ...Object.fromEntries(named.map((name) => [`migrations/${name}.sql`, logs(name)])),
  'migrations/3_crlf.sql': `\uFEFF${logs('a\nb')}\n\n`.replaceAll('\n', '\r\n'),
  'migrations/4_cr.sql': `-- old\n${logs('c\nd')}`.replaceAll('\n', '\r'),
  'migrations/5_sections.sql': `${logs('before')}-- migrate:up\n${logs('up')}-- migrate:down\n${logs('down')}`,
  'migrations/6_history.sql': "delete from leaven_migrations where name = 'none';",
  'migrations/7_comment.sql': `/* a /* b */ ${logs('nested')}`,
  'migrations/8_init/migration.sql': logs('subfolder'),
  'migrations/V4__text.sql': logs('${flyway:user} é'),
  'migrations/V4__text.sql.conf': 'encoding=ISO-8859-1\nshouldExecute=false',
}

export const components = [
  bean({
    provides: Migration,
    create: () => ({
      name: 'R__bean',
      up: (db) => db.insertInto('log').values({ step: 'bean' }).execute(),
    }),
  }),
]
