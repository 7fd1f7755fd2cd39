import type { InferResult } from 'kysely'
import { bean } from 'leaven'
import type { Principal } from 'leaven/security'
import { HttpError } from 'leaven/web'
import { Db } from '../database.ts'
import { profileOf, Profiles } from '../profiles/profiles.service.ts'
import { Tags } from '../tags/tags.service.ts'
import type { Article, ArticlePage, ArticleSearch } from './schemas.ts'

const LARGEST_PAGE = 100

type Search = ArticleSearch & { readonly followedBy?: string }

const noSuchArticle = (): Error => new HttpError(404, 'No such article')

/** Reads articles. A page takes three queries, however long it is. */
export const Library = bean({
  name: 'library',
  inject: { db: Db, profiles: Profiles, tags: Tags },
  create({ db, profiles, tags }) {
    const seenBy = (viewer: Principal | undefined) =>
      profiles
        .seenBy(viewer)
        .innerJoin('articles', 'authorId', 'users.id')
        .select(['articles.id', 'slug', 'title', 'description', 'body', 'createdAt', 'updatedAt'])
        .select((eb) => {
          const favorites = eb.selectFrom('favorites').whereRef('articleId', '=', 'articles.id')
          const count = favorites.select(({ fn }) => fn.countAll<number>().as('count'))
          const own = count.where('userId', '=', viewer?.subject ?? '')
          return [count.as('favoritesCount'), own.as('ownFavorites')]
        })

    type Row = InferResult<ReturnType<typeof seenBy>>[number]

    const articleOf = (row: Row, tagLists: Map<number, string[]>): Article => ({
      slug: row.slug,
      title: row.title,
      description: row.description,
      body: row.body,
      tagList: tagLists.get(row.id) ?? [],
      createdAt: row.createdAt.toISOString(),
      updatedAt: row.updatedAt.toISOString(),
      favorited: Boolean(row.ownFavorites),
      favoritesCount: row.favoritesCount ?? 0,
      author: profileOf(row),
    })

    function matching({ tag, author, favorited, followedBy }: Search) {
      const idOf = (name: string) =>
        db.selectFrom('users').select('id').where('username', '=', name)
      const tagged = db.selectFrom('tags').select('articleId')
      const liked = db.selectFrom('favorites').select('articleId')
      const followed = db.selectFrom('follows').select('followedId')
      let found = db.selectFrom('articles')
      if (tag) found = found.where('id', 'in', tagged.where('name', '=', tag))
      if (author) found = found.where('authorId', '=', idOf(author))
      if (favorited) found = found.where('id', 'in', liked.where('userId', '=', idOf(favorited)))
      if (followedBy) {
        found = found.where('authorId', 'in', followed.where('followerId', '=', followedBy))
      }
      return found
    }

    return {
      /** What it takes to change an article, or to attach something to it. */
      locate: (slug: string) =>
        db
          .selectFrom('articles')
          .select(['id', 'authorId', 'title'])
          .where('slug', '=', slug)
          .executeTakeFirstOrThrow(noSuchArticle),

      async get(slug: string, viewer: Principal | undefined): Promise<Article> {
        const row = await seenBy(viewer)
          .where('slug', '=', slug)
          .executeTakeFirstOrThrow(noSuchArticle)
        return articleOf(row, await tags.of([row.id]))
      },

      /** The newest first. */
      async search(search: Search, viewer: Principal | undefined): Promise<ArticlePage> {
        const found = matching(search)
        const page = found
          .select('id')
          .orderBy('id', 'desc')
          .limit(Math.min(search.limit, LARGEST_PAGE))
          .offset(search.offset)
        const [rows, { count }] = await Promise.all([
          seenBy(viewer)
            .innerJoin(page.as('page'), 'page.id', 'articles.id')
            .orderBy('articles.id', 'desc')
            .execute(),
          found.select(({ fn }) => fn.countAll<number>().as('count')).executeTakeFirstOrThrow(),
        ])
        const tagLists = await tags.of(rows.map(({ id }) => id))
        return { articles: rows.map((row) => articleOf(row, tagLists)), articlesCount: count }
      },
    }
  },
})
