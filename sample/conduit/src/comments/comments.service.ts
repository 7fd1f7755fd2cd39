import type { InferResult } from 'kysely'
import { bean } from 'leaven'
import { repository } from 'leaven/orm'
import type { Principal } from 'leaven/security'
import { HttpError } from 'leaven/web'
import { Library } from '../articles/library.service.ts'
import { Db } from '../database.ts'
import { profileOf, Profiles } from '../profiles/profiles.service.ts'
import type { Comment, NewComment } from './schemas.ts'

const noSuchComment = (): Error => new HttpError(404, 'No such comment')

export const Comments = bean({
  name: 'comments',
  inject: { db: Db, library: Library, profiles: Profiles },
  create({ db, library, profiles }) {
    const comments = repository(db, 'comments')

    const seenBy = (viewer: Principal | undefined) =>
      profiles
        .seenBy(viewer)
        .innerJoin('comments', 'authorId', 'users.id')
        .select(['comments.id', 'body', 'createdAt'])

    function commentOf(row: InferResult<ReturnType<typeof seenBy>>[number]): Comment {
      // The API has both times, though a comment cannot be edited.
      const createdAt = row.createdAt.toISOString()
      return { id: row.id, createdAt, updatedAt: createdAt, body: row.body, author: profileOf(row) }
    }

    return {
      /** The oldest first. */
      async list(slug: string, viewer: Principal | undefined): Promise<Comment[]> {
        const { id } = await library.locate(slug)
        const rows = await seenBy(viewer)
          .where('articleId', '=', id)
          .orderBy('comments.id')
          .execute()
        return rows.map(commentOf)
      },

      async add(slug: string, { body }: NewComment, user: Principal): Promise<Comment> {
        const { id: articleId } = await library.locate(slug)
        const values = { articleId, authorId: user.subject, body, createdAt: new Date() }
        const { id } = await comments.insert(values)
        return commentOf(
          await seenBy(user).where('comments.id', '=', id).executeTakeFirstOrThrow(noSuchComment),
        )
      },

      async delete(slug: string, id: number, user: Principal): Promise<void> {
        const article = await library.locate(slug)
        const comment = await comments.find(id)
        if (comment?.articleId !== article.id) throw noSuchComment()
        if (comment.authorId !== user.subject) throw new HttpError(403, 'The comment is not yours')
        await comments.delete(id)
      },
    }
  },
})
