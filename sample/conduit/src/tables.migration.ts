import { type ColumnDefinitionBuilder as Column, sql } from 'kysely'
import { bean } from 'leaven'
import { Migration } from 'leaven/orm'

/** All that the three databases spell differently. */
const DIALECTS = {
  sqlite: {
    serial: sql`integer primary key autoincrement`,
    instant: sql`timestamp`,
    prose: sql`text`,
    tableOptions: sql``,
  },
  postgres: {
    serial: sql`integer generated always as identity primary key`,
    instant: sql`timestamptz`,
    prose: sql`text`,
    tableOptions: sql``,
  },
  mysql: {
    serial: sql`integer auto_increment primary key`,
    instant: sql`datetime(3)`,
    prose: sql`mediumtext`,
    // By default it takes 'ada' and 'Adà' for the same name.
    tableOptions: sql`character set utf8mb4 collate utf8mb4_bin`,
  },
}

const required = (column: Column): Column => column.notNull()

export const tables = bean({
  provides: Migration,
  create: () => ({
    name: '001_tables',
    async up({ schema }, { dialect }) {
      const { serial, instant, prose, tableOptions } = DIALECTS[dialect]
      const table = (name: string) => schema.createTable(name).modifyEnd(tableOptions)

      /** A table whose rows belong to an article, and go with it. */
      const articlePart = (name: string) =>
        table(name)
          .addColumn('article_id', 'integer', required)
          .addForeignKeyConstraint(`${name}_article`, ['article_id'], 'articles', ['id'], (key) =>
            key.onDelete('cascade'),
          )

      const statements = [
        table('users')
          .addColumn('id', 'varchar(36)', (column) => column.primaryKey().notNull())
          .addColumn('username', 'varchar(64)', required)
          .addColumn('email', 'varchar(254)', required)
          .addColumn('email_key', 'varchar(254)', required)
          .addColumn('password_hash', 'varchar(255)', required)
          .addColumn('bio', prose, required)
          .addColumn('image', prose, required)
          .addUniqueConstraint('users_username', ['username'])
          .addUniqueConstraint('users_email', ['email_key']),

        table('follows')
          .addColumn('follower_id', 'varchar(36)', required)
          .addColumn('followed_id', 'varchar(36)', required)
          .addPrimaryKeyConstraint('follows_key', ['follower_id', 'followed_id'])
          .addForeignKeyConstraint('follows_follower', ['follower_id'], 'users', ['id'])
          .addForeignKeyConstraint('follows_followed', ['followed_id'], 'users', ['id']),

        table('articles')
          .addColumn('id', serial)
          .addColumn('author_id', 'varchar(36)', required)
          .addColumn('slug', 'varchar(100)', (column) => column.unique().notNull())
          .addColumn('title', 'varchar(255)', required)
          .addColumn('description', prose, required)
          .addColumn('body', prose, required)
          .addColumn('created_at', instant, required)
          .addColumn('updated_at', instant, required)
          .addForeignKeyConstraint('articles_author', ['author_id'], 'users', ['id']),

        articlePart('tags')
          .addColumn('name', 'varchar(64)', required)
          .addPrimaryKeyConstraint('tags_key', ['article_id', 'name']),

        articlePart('favorites')
          .addColumn('user_id', 'varchar(36)', required)
          .addPrimaryKeyConstraint('favorites_key', ['article_id', 'user_id'])
          .addForeignKeyConstraint('favorites_user', ['user_id'], 'users', ['id']),

        articlePart('comments')
          .addColumn('id', serial)
          .addColumn('author_id', 'varchar(36)', required)
          .addColumn('body', prose, required)
          .addColumn('created_at', instant, required)
          .addForeignKeyConstraint('comments_author', ['author_id'], 'users', ['id']),

        schema.createIndex('articles_by_author').on('articles').columns(['author_id', 'id']),
        schema.createIndex('tags_by_name').on('tags').columns(['name', 'article_id']),
        schema.createIndex('favorites_by_user').on('favorites').columns(['user_id', 'article_id']),
        schema.createIndex('comments_by_article').on('comments').columns(['article_id', 'id']),
      ]
      for (const statement of statements) await statement.execute()
    },
  }),
})
