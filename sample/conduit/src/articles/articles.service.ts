import { bean } from 'leaven'
import { repository, Transactions } from 'leaven/orm'
import type { Principal } from 'leaven/security'
import { HttpError } from 'leaven/web'
import { CONTENDED, Db, ignoreDuplicate } from '../database.ts'
import { Tags } from '../tags/tags.service.ts'
import { Library } from './library.service.ts'
import type { Article, ArticleChanges, NewArticle } from './schemas.ts'
import { slugFor } from './slug.ts'

/** Writes articles. */
export const Articles = bean({
  name: 'articles',
  inject: { db: Db, tx: Transactions, library: Library, tags: Tags },
  create({ db, tx, library, tags }) {
    const articles = repository(db, 'articles')

    async function own(slug: string, user: Principal) {
      const article = await library.locate(slug)
      if (article.authorId !== user.subject) throw new HttpError(403, 'The article is not yours')
      return article
    }

    return {
      async publish(draft: NewArticle, user: Principal): Promise<Article> {
        const { title, description, body, tagList = [] } = draft
        const slug = slugFor(title)
        const now = new Date()
        const values = { slug, title, description, body, createdAt: now, updatedAt: now }
        await tx.run(async () => {
          const { id } = await articles.insert({ ...values, authorId: user.subject })
          await tags.add(id, tagList)
        }, CONTENDED)
        return library.get(slug, user)
      },

      async update(slug: string, changes: ArticleChanges, user: Principal): Promise<Article> {
        const { id, title: formerTitle } = await own(slug, user)
        const { title, description, body, tagList } = changes
        const newSlug = title === undefined || title === formerTitle ? undefined : slugFor(title)
        return tx.run(async () => {
          await articles.update(id, {
            slug: newSlug,
            title,
            description,
            body,
            updatedAt: new Date(),
          })
          if (tagList) {
            await tags.clear(id)
            await tags.add(id, tagList)
          }
          return library.get(newSlug ?? slug, user)
        }, CONTENDED)
      },

      /** Its tags, favourites and comments go with it, by their foreign keys. */
      async delete(slug: string, user: Principal): Promise<void> {
        const { id } = await own(slug, user)
        await tx.run(async () => {
          await articles.delete(id)
          tags.changed()
        }, CONTENDED)
      },

      async favorite(slug: string, user: Principal): Promise<Article> {
        const { id } = await library.locate(slug)
        const insert = db.insertInto('favorites').values({ articleId: id, userId: user.subject })
        await tx.run(() => insert.execute(), CONTENDED).catch(ignoreDuplicate)
        return library.get(slug, user)
      },

      async unfavorite(slug: string, user: Principal): Promise<Article> {
        const { id } = await library.locate(slug)
        const remove = db
          .deleteFrom('favorites')
          .where('articleId', '=', id)
          .where('userId', '=', user.subject)
        await tx.run(() => remove.execute(), CONTENDED)
        return library.get(slug, user)
      },
    }
  },
})
