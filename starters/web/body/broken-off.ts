import { HttpError } from '../http-error.ts'

/**
 * For a request that is `aborted`. Over HTTP/2 its stream ends as if it were whole, and over HTTP/1
 * a reader that comes late waits for ever.
 */
export function brokenOff(): HttpError {
  return new HttpError(400, 'The body did not arrive whole')
}
