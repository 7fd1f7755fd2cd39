/** The bundler turns a page into its text, with its styles and its script inside. */
declare module '*.html' {
  const html: string
  export default html
}
