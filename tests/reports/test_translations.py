"""Every sentence in the source has its Russian, with the same placeholders."""

import ast
import re
from pathlib import Path
from string import Formatter

from jinja2 import Environment, nodes

import epiloom
from epiloom._core.text import Text
from epiloom.reports.language import catalogue

SOURCE = Path(epiloom.__file__).parent


def text_calls():
    for path in sorted(SOURCE.rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and getattr(node.func, "id", None) == "Text":
                yield f"{path.relative_to(SOURCE)}:{node.lineno}", node


def page_templates():
    for path in sorted(SOURCE.rglob("*.jinja")):
        yield path, Environment().parse(path.read_text(encoding="utf-8"))


def sentences_in_pages():
    calls = (call for _, tree in page_templates() for call in tree.find_all(nodes.Call))
    return [call.args[0].value for call in calls if getattr(call.node, "name", None) == "t"]


def templates():
    first = (call.args[0] for _, call in text_calls())
    literals = [argument.value for argument in first if isinstance(argument, ast.Constant)]
    return list(dict.fromkeys([*literals, *sentences_in_pages(), *epiloom.examples().values()]))


def placeholders(template):
    """Names with their formats. A choice of word by a number is up to each language."""
    fields = Formatter().parse(template)
    return {(name, spec, how) for _, name, spec, how in fields if name and "|" not in spec}


def word_choices(template):
    return [(name, spec) for _, name, spec, _ in Formatter().parse(template) if "|" in (spec or "")]


def test_every_template_is_a_literal_and_so_can_be_extracted():
    assert [at for at, call in text_calls() if not isinstance(call.args[0], ast.Constant)] == []


def test_every_sentence_is_translated():
    assert len(templates()) > 100
    assert [template for template in templates() if template not in catalogue("ru")] == []


def test_the_catalogue_has_no_sentence_that_the_source_lacks():
    assert sorted(set(catalogue("ru")) - set(templates()) - {""}) == []


def test_translations_keep_their_placeholders():
    russian = {english: text for english, text in catalogue("ru").items() if english}
    assert [e for e, text in russian.items() if placeholders(e) != placeholders(text)] == []


def test_russian_word_choices_have_three_forms_and_a_number_to_go_by():
    for english, russian in catalogue("ru").items():
        numbers = {name for name, _, _ in placeholders(english)}
        for name, forms in word_choices(russian):
            assert name in numbers, russian
            assert len(forms.split("|")) == 3, russian


def test_words_agree_with_numbers_in_untranslated_text_too():
    assert [str(Text("{n} {n:day|days}", n=n)) for n in (1, 2.5)] == ["1 day", "2.5 days"]


def test_the_page_templates_have_no_words_of_their_own():
    names = {"SHA", "Epiloom", "API", "CSV", "SVG", "TOML", "Excel", "xlsx", "Rt"}
    for path, tree in page_templates():
        markup = "".join(part.data for part in tree.find_all(nodes.TemplateData))
        assert set(re.findall(r"[^\W\d]+", re.sub(r"<[^>]*>", " ", markup))) <= names, path.name
