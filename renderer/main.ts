import '@fontsource-variable/inter';
import './styles/theme.css';
import './styles/base.css';
import './styles/controls.css';
import './styles/tables.css';
import { mount } from 'svelte';
import App from './App.svelte';

mount(App, { target: document.body });
