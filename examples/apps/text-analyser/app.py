import english
from hostel import BinderObject, ErrorKind, HostelError, Intent, Service
from wit_world import exports
from wit_world.exports.analyser import Keyword, Report


class Analysis(BinderObject, exports.Analyser):
    def analyse(self, text: str) -> Report:
        words = english.words(text)
        if not words:
            raise HostelError(ErrorKind.INVALID_ARGUMENT, "the text has no words")
        sentences = english.count_sentences(text)
        return Report(len(words), sentences, round(english.reading_ease(words, sentences)))

    def keywords(self, text: str, limit: int) -> list[Keyword]:
        return [Keyword(word, count) for word, count in english.keywords(text, limit)]


class Analyser(Service):
    def on_bind(self, intent: Intent) -> Analysis:
        return Analysis()
