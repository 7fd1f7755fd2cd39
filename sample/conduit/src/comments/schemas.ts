import { type Static, Type } from 'leaven'
import { Profile } from '../profiles/schemas.ts'
import { Text } from '../text.ts'

export const NewComment = Type.Object({ body: Text(10_000) })
export type NewComment = Static<typeof NewComment>

export const Comment = Type.Object({
  id: Type.Integer(),
  createdAt: Type.String({ format: 'date-time' }),
  updatedAt: Type.String({ format: 'date-time' }),
  body: Type.String(),
  author: Profile,
})
export type Comment = Static<typeof Comment>
