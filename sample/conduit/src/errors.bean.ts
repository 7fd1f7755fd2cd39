import { bean } from 'leaven'
import { ForeignKeyViolationError } from 'leaven/datasource'
import { ErrorHandler, HttpError } from 'leaven/web'

/** The API's own format, `{ errors: { body: [...] } }`, with 422 for any bad input. */
export const apiErrors = bean({
  provides: ErrorHandler,
  create: () => ({
    badInputStatus: 422,

    // The article was deleted just as a comment, a favourite or a tag arrived.
    map: (error) =>
      error instanceof ForeignKeyViolationError ? new HttpError(404, 'No such article') : undefined,

    render({ detail, errors }) {
      const faults = errors?.map(({ field, message }) => `${field || 'body'} ${message}`)
      return { errors: { body: faults ?? [detail] } }
    },
  }),
})
