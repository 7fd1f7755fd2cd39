/**
 * The value of a `Content-Disposition` header that makes a browser save the response under this
 * name, whatever characters it has (RFC 6266).
 *
 * @example
 * reply.header('content-disposition', contentDisposition('счёт.pdf'))
 */
export function contentDisposition(fileName: string): string {
  const name = fileName.replace(/\p{Cs}/gu, '\uFFFD')
  // For clients that know no `filename*`. Some decode a percent sign, or do not unescape a quote.
  const plain = name
    .normalize('NFD')
    .replace(/\p{M}/gu, '')
    .replace(/[^ -~]|["\\]|%(?=[\da-fA-F]{2})/gu, '_')
  const header = `attachment; filename="${plain}"`
  if (plain === name) return header
  const escape = (character: string): string =>
    `%${character.charCodeAt(0).toString(16).toUpperCase()}`
  return `${header}; filename*=UTF-8''${encodeURIComponent(name).replace(/['()*]/g, escape)}`
}
