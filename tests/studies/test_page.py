import plotly.graph_objects as go
from dcrelay.studies.report import page as html

TEXT = "</script><i>x</i>"


def test_text_never_becomes_markup():
    figure = go.Figure(go.Scatter(y=[1], name=html.plot_text(TEXT)), {"title": TEXT})
    parts = [
        TEXT,
        figure,
        html.table([TEXT], [[TEXT]]),
        html.verdict(TEXT),
        html.facts({TEXT: TEXT}),
        html.folded(TEXT, html.preformatted(TEXT)),
    ]
    document = html.page(TEXT, [html.Section(TEXT, parts)], TEXT)
    assert "<i>x" not in document
    assert document.count("&lt;i&gt;x") == 14


def test_the_plotting_library_is_included_once_and_only_if_needed():
    plain = html.page("", [html.Section("", ["words"])])
    plotted = html.page("", [html.Section("", [go.Figure(), go.Figure()])])
    assert "<script" not in plain and "<script src" not in plotted
    assert plotted.count("* plotly.js v") == 1 and 'id="figure-2"' in plotted
